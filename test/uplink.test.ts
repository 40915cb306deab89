// TAP and snooping, between namespaces. Two joined raw ports put both kinds of uplink on one segment.
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { EthernetView, parseMac, readCaptureFile } from "@simlab/wire";
import { expect, it, onTestFinished } from "vitest";
import { temporaryFolder } from "./testing/folders.ts";
import { Namespace } from "./testing/namespace.ts";
import { PEERS, SERVER, startMediator } from "./testing/outside.ts";
import { describeWith } from "./testing/tools.ts";

const MEDIATOR = [process.execPath, resolve("dist/simlab-mediator.js")];

async function hostWithAdapter() {
  const host = await Namespace.create();
  onTestFinished(() => host.close());
  const neighbour = await Namespace.create(host);
  await host.run(`ip link add real0 up type veth peer name eth0 netns ${neighbour.id}`);
  return { host, neighbour };
}

async function bridged(...flags) {
  const { host, neighbour } = await hostWithAdapter();
  const config = join(temporaryFolder({ config: "domains: { lab: { uplink: { tap: lab0 } } }" }), "config");
  const mediator = await startMediator(
    host,
    "-s",
    "-d",
    "0",
    "--config",
    config,
    "--raw",
    "@1",
    "--raw",
    "lab@2",
    ...flags,
  );
  await host.start(process.execPath, PEERS, "join", "1", "2").printed(/joined/);
  const guest = await Namespace.create(host);
  await host.run(`ip link set lab0 netns ${guest.id}`);
  const configure = (name, last) => `
    ip link set ${name} up
    ip address add 192.0.2.${last}/24 dev ${name}
    ip address add 2001:db8::${last}/64 dev ${name} nodad`;
  await Promise.all([neighbour.run(configure("eth0", 1)), guest.run(configure("lab0", 2))]);
  return { host, neighbour, guest, mediator };
}

describeWith(["curl", "iproute2", "iputils-ping"], "uplinks", () => {
  it("finish the host's offloaded checksums and segments, over IPv4 and IPv6, and echo nothing", async () => {
    const capture = join(temporaryFolder(), "real.pcapng");
    const { host, neighbour, guest, mediator } = await bridged("--capture", `=${capture}`);
    await neighbour.start(process.execPath, PEERS, "serve").printed(/serving/);
    const peer = (...parameters) => guest.run('exec "$@"', process.execPath, PEERS, ...parameters);
    const sum = await peer("sum", "4000000");
    for (const address of ["192.0.2.1", "[2001:db8::1]"]) {
      expect(await guest.run(`curl -sSg ${address}:8000/4000000 | sha256sum | cut -c-64`)).toBe(sum);
    }
    expect(await peer("echo", "192.0.2.1", "1000")).toBe("same from 192.0.2.1");
    expect(await guest.run("nstat -asz TcpInCsumErrors")).toMatch(/TcpInCsumErrors +0 /);
    expect(await host.run("ip -d link show real0")).toContain("promiscuity 1");
    const [{ stats64, address: neighbourMac }] = JSON.parse(await neighbour.run("ip -j -s link show eth0"));
    expect(stats64.tx.bytes / stats64.tx.packets).toBeGreaterThan(1514);
    const [{ address: guestMac }] = JSON.parse(await guest.run("ip -j link show lab0"));

    mediator.process.kill("SIGTERM");
    expect(await mediator.exited).toBe(0);
    expect(await host.run("ip -d link show real0")).toContain("promiscuity 0");
    const snooped = [...readCaptureFile(capture, expect.unreachable)].filter(
      ({ interfaceName }) => interfaceName === "snoop real0",
    );
    const sources = new Set(snooped.map(({ frame }) => EthernetView.parse(frame).source));
    expect([neighbourMac, guestMac].map((mac) => sources.has(parseMac(mac)))).toEqual([true, false]);
    expect(Math.max(...snooped.map(({ frame }) => frame.length))).toBe(1514);
  });

  it("keep VLAN tags, outlast an adapter going down, and are idle while nothing arrives", async () => {
    const { host, neighbour, guest, mediator } = await bridged();
    await host.run("ip link set real0 down; ip link set real0 up");
    await guest.run("ping -c1 -w30 192.0.2.1");

    // Two more mediators snoop at the far ends: one sends a tagged frame, and the other sees what has come through.
    const capture = join(temporaryFolder(), "tagged.pcap");
    await startMediator(guest, "-s", "-d", "lab0", "--capture", `=${capture}`);
    await startMediator(neighbour, "-s", "--raw", "@1");
    const tagged = `ffffffffffff020000000001 8100a007 88b5 ${"00".repeat(46)}`.replaceAll(" ", "");
    await neighbour.run('exec "$@"', process.execPath, PEERS, "inject", "1", tagged);
    const seen = () => [...readCaptureFile(capture, () => {})].map(({ frame }) => Buffer.from(frame).toString("hex"));
    await expect.poll(seen, { timeout: 30_000 }).toContain(tagged);

    await guest.run("ip link delete lab0");
    await mediator.printed(/tap lab0 has stopped: the device was deleted/);
    const busyTicks = () =>
      readFileSync(`/proc/${mediator.process.pid}/task/${mediator.process.pid}/stat`, "utf8")
        .split(" ")
        .slice(13, 15)
        .reduce((sum, ticks) => sum + Number(ticks), 0);
    const before = busyTicks();
    await sleep(1000);
    expect(busyTicks() - before).toBeLessThan(10);
  });

  it("list the host's adapters, and say exactly what is missing", async () => {
    const { host } = await hostWithAdapter();
    await host.run("ip address add 192.0.2.9/24 dev real0");
    const run = (...command) => host.run('exec "$@"', ...command);
    const unprivileged = ["setpriv", "--bounding-set", "-all", "--inh-caps", "-all", ...MEDIATOR];
    expect(await run(...unprivileged, "-l")).toMatch(/^0: real0\b/);
    await expect(run(...unprivileged, "-s")).rejects.toThrow(
      "cannot snoop on real0: that needs the capability CAP_NET_RAW",
    );
    await expect(run(...unprivileged, "--tap", "lab0")).rejects.toThrow("ip tuntap add dev lab0 mode tap user 0");
    await expect(run(...MEDIATOR, "-s", "-d", "7")).rejects.toThrow("there is no adapter 7. This host has 0 (real0)");
    await expect(run(...MEDIATOR, "--tap", "real0")).rejects.toThrow("an adapter of another kind has that name");
    await host.run("ip tuntap add dev lab0 mode tap user 0 && ip link set lab0 up");
    await host.start(...unprivileged, "--tap", "lab0").printed(/"listening"/);
  });

  it("are all that needs koffi", async () => {
    const { host } = await hostWithAdapter();
    const folder = temporaryFolder({ "package.json": '{ "type": "module" }' });
    cpSync("dist", join(folder, "dist"), { recursive: true });
    mkdirSync(join(folder, "node_modules"));
    for (const name of readdirSync("node_modules").filter((name) => name !== "koffi")) {
      symlinkSync(resolve("node_modules", name), join(folder, "node_modules", name));
    }
    const mediator = ["env", "-u", "NODE_PATH", process.execPath, join(folder, "dist/simlab-mediator.js")];
    await expect(host.run('exec "$@"', ...mediator, "--tap", "lab0")).rejects.toThrow(
      'needs the optional package "koffi"',
    );
    await host.start(...mediator, "--gateway", "lan", "--raw", "lan@9001").printed(/"listening"/);
    // A second mediator, which has koffi, gives Linux a way into the first one's domain.
    await startMediator(host, "--listen", "0", "--tap", "lab0", "--raw", "9002");
    await host.start(process.execPath, PEERS, "join", "9001", "9002").printed(/joined/);
    await host.start(process.execPath, PEERS, "serve").printed(/serving/);
    const guest = await Namespace.create(host);
    await host.run(`ip address add ${SERVER}/32 dev lo && ip link set lab0 netns ${guest.id}`);
    await guest.run("ip link set lab0 up && ip address add 10.0.2.15/24 dev lab0 && ip route add default via 10.0.2.2");
    expect(await guest.run(`curl -sS ${SERVER}:8000`)).toBe(SERVER);
    expect(await guest.run('exec "$@"', process.execPath, PEERS, "echo", SERVER, "10")).toBe(`same from ${SERVER}`);
    await expect(guest.run(`ping -c1 -W30 ${SERVER}`)).rejects.toThrow("Packet filtered");
  });
});
