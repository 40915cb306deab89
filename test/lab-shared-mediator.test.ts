import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parsePcap } from "./testing/captures.ts";
import { launch, launchLab } from "./testing/simlab.ts";

const labAt = (mediator, steps) => ({
  mediator,
  domains: { lan: { capture: true, gateway: { nat: false, dns: false } } },
  machines: { box: { nics: [{ domain: "lan", ip: "10.0.2.15/24" }] } },
  steps,
});

it("keeps two copies of a lab apart on one running mediator", async () => {
  const daemon = launch(["--listen", "127.0.0.1:0"], { executable: "simlab-mediator" });
  await daemon.said('"msg":"listening"');
  const address = `127.0.0.1:${JSON.parse(daemon.seen.stderr.split("\n")[0]).port}`;
  // Each floods its segment with a pattern of its own until both have been seen doing so.
  const runs = ["aa", "bb"].map((pattern) =>
    launchLab(
      labAt(address, [
        { machine: "box", run: `ping -q -c 100000 -i 0.02 -p ${pattern} 10.0.2.255 >/dev/null &` },
        { machine: "box", run: "ping -c 5 -i 0.1 10.0.2.2", expect: " 0% packet loss" },
        { wait: "1h" },
      ]),
    ),
  );
  await Promise.all(runs.map((run) => run.said("ok 2")));
  for (const run of runs) run.child.kill("SIGINT");
  for (const [index, run] of runs.entries()) {
    expect((await run.ended).stderr).not.toContain("warning");
    const frames = Buffer.concat(await parsePcap(join(run.out, "lan.pcap")));
    expect([0xaa, 0xbb].map((byte) => frames.includes(Buffer.alloc(32, byte)))).toEqual([index === 0, index === 1]);
  }
  expect(daemon.child.exitCode).toBeNull();
});

it("says so when what it joins is no mediator", async () => {
  const server = createServer((socket) => socket.on("error", () => {}).end("220 mail service ready\r\n"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { status, stderr } = await launchLab(labAt(`127.0.0.1:${server.address().port}`, [])).ended;
  server.close();
  expect([status, stderr]).toEqual([1, expect.stringContaining("cannot join the mediator at 127.0.0.1")]);
});
