import { execFile, execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { get } from "node:https";
import { join } from "node:path";
import { promisify } from "node:util";
import { readCaptureFile } from "@simlab/wire";
import { describe, expect, it, onTestFinished } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { describeWith } from "../testing/tools.ts";
import { macOf, plugIn, textOf } from "./testing/adapter.ts";
import { eventually, MEDIATOR, spawnMediator } from "./testing/mediator.ts";

const ANY_PORT = ["--listen", "127.0.0.1:0"];
const failure = (flags, cwd) =>
  promisify(execFile)(process.execPath, [MEDIATOR, ...flags], { cwd, timeout: 60_000 }).catch((error) => error);

describe("simlab-mediator", () => {
  it("serves its configuration, /status and /metrics, and stops cleanly on SIGTERM", async () => {
    const folder = temporaryFolder({ "mediator.yaml": "domains:\n  lan: { capture: true, mtu: 1500 }\n  bare:\n" });
    const flags = [
      ...ANY_PORT,
      "--config",
      join(folder, "mediator.yaml"),
      "--block-broadcast",
      "quiet",
      "--gateway",
      "bare=10.1.0.1/24",
    ];
    const { child, exited, address, port, lines } = await spawnMediator(flags);
    const [first, second] = [await plugIn(1, `lan@${address}`, { name: 'a "b"' }), await plugIn(2, `lan@${address}`)];
    first.say("x".repeat(1501));
    first.say("hello", macOf(2));
    await eventually(() => expect(second.texts).toEqual(["hello"]));

    expect(await (await fetch(`http://${address}/status`)).json()).toMatchObject({
      drops: { "too-long": 1 },
      domains: [
        {
          name: "lan",
          ports: [{ framesIn: 1, bytesIn: 60 }, { framesOut: 1 }],
          addresses: [{ mac: "fa:cd:21:00:00:01", port: 'a "b"' }],
        },
        { name: "bare", services: { gateway: { ip: "10.1.0.1/24" } } },
        { name: "quiet", broadcast: "block" },
      ],
    });
    const metrics = await (await fetch(`http://${address}/metrics`)).text();
    expect(metrics).toContain('\nsimlab_mediator_port_drops_total{domain="lan",port="a \\"b\\"",cause="too-long"} 1\n');

    // A second one, which finds the same port through -p, must leave the first one's capture alone.
    const clash = await failure(["-p", String(port - 4), "--config", join(folder, "mediator.yaml")]);
    expect([clash.code, clash.stderr]).toEqual([
      1,
      `simlab-mediator: cannot listen on ${address}: the port is in use\n`,
    ]);

    child.kill("SIGTERM");
    expect(await exited).toEqual([0, null]);
    expect([...readCaptureFile(join(folder, "lan.pcap"))].map(({ frame }) => textOf(frame))).toEqual(["hello"]);
    expect(lines.map((line) => JSON.parse(line).msg)).toContain("stopping");
  });

  it("outlives an exception that nothing catches", async () => {
    const trap = "--import=data:text/javascript,process.on('SIGUSR2',()=>{throw(Error('planted'))})";
    const { child, address, lines } = await spawnMediator(ANY_PORT, [trap]);
    child.kill("SIGUSR2");
    await eventually(() => expect(lines.join()).toContain("a fault in the mediator: Error: planted"));
    expect((await plugIn(1, address)).carriers).toEqual([true]);
  });

  it("says where its configuration is faulty", async () => {
    const folder = temporaryFolder({ "bad.yaml": "domains:\n  lan:\n    mtu: 500\n    gateway: { dhpc: true }\n" });
    const { code, stderr } = await failure([...ANY_PORT, "--config", "bad.yaml"], folder);
    expect(code).toBe(2);
    expect(stderr).toBe('simlab-mediator: bad.yaml:4:16: unknown key "dhpc" in "gateway". Did you mean "dhcp"?\n');
  });
});

describeWith(["openssl"], "TLS", () => {
  it("carries native links, WebSockets and /status, and nothing in the clear", async () => {
    const folder = temporaryFolder({ token: "secret\n" });
    const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
    const request =
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
    const { address } = await spawnMediator([
      ...ANY_PORT,
      "--tls-cert",
      cert,
      "--tls-key",
      key,
      "--token-file",
      join(folder, "token"),
    ]);
    const token = "secret";
    await expect(plugIn(1, address, { token })).rejects.toThrow("this mediator takes only TLS");
    await expect(plugIn(1, `tls://${address}`, { token })).rejects.toThrow("self-signed certificate");

    process.env.SIMLAB_CA_FILE = cert;
    onTestFinished(() => void delete process.env.SIMLAB_CA_FILE);
    const [first, second] = [
      await plugIn(2, `tls://${address}`, { token }),
      await plugIn(3, `wss://${address}`, { token }),
    ];
    first.say("private");
    await eventually(() => expect(second.texts).toEqual(["private"]));
    const [response] = await once(
      get(`https://${address}/status?token=${token}`, { ca: readFileSync(cert) }),
      "response",
    );
    expect(response.resume().statusCode).toBe(200);
  });
});
