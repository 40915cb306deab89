// The gateway against Linux's own stack. Each "guest" is a namespace on a TAP device of the mediator.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { Namespace, type Program } from "./testing/namespace.ts";
import { createOutside, PEERS, SERVER, startMediator } from "./testing/outside.ts";
import { describeWith } from "./testing/tools.ts";

const TOOLS = ["bind9-dnsutils", "busybox", "curl", "dnsmasq-base", "iproute2", "iputils-ping", "nftables", "tshark"];
const LINK_LOCAL_SERVER = "169.254.7.7";
const config = (capture) => `
domains:
  one:
    uplink: { tap: one }
    capture: { file: ${JSON.stringify(capture)}, filter: "ether src 02:53:0a:00:02:02 or udp port 69", rotate: 1M }
    gateway:
      tftp: { root: . }
      forward: ["9000:10.0.2.15:8000", "9001:10.0.2.15:9", "9007:10.0.2.15:8007/udp"]
  twin:
    uplink: { tap: twin }
    gateway: { allow: [127.0.0.1/32] }
`;

describeWith(TOOLS, "the gateway, with Linux as its guest", () => {
  const folder = mkdtempSync(join(tmpdir(), "simlab-gateway-"));
  let host: Namespace, guest: Namespace, twin: Namespace;
  let servers: Program, mediator: Program;
  const peer = (namespace, ...parameters) =>
    namespace.run('exec "$@"', process.execPath, PEERS, ...parameters.map(String));
  const sumOf = (length) => peer(host, "sum", length);
  const download = (namespace, url) => namespace.run(`curl -sS ${url} | sha256sum | cut -c-64`);
  const dig = (query) => guest.run(`dig @10.0.2.2 +short +timeout=30 ${query}`);
  const flows = async () => {
    const { domains } = JSON.parse(await host.run("curl -sS http://127.0.0.1:8196/status"));
    return domains.find(({ name }) => name === "twin").services.gateway.flows;
  };

  async function plugIn(device) {
    const namespace = await Namespace.create(host);
    await host.run(`ip link set ${device} netns ${namespace.id}`);
    await namespace.run(
      `
      ip link set ${device} name eth0 address fa:cd:21:00:00:01 up
      busybox udhcpc -i eth0 -fqn -x hostname:${device} -s "$1"`,
      join(folder, "configure"),
    );
    return namespace;
  }

  beforeAll(async () => {
    const configure = '[ "$1" != bound ] || { ip address add $ip/$mask dev eth0; ip route add default via $router; }';
    writeFileSync(join(folder, "configure"), `#!/bin/sh\n${configure}\n`, { mode: 0o755 });
    writeFileSync(join(folder, "boot"), "0123456789".repeat(20_000));
    ({ host, servers } = await createOutside());
    await host.run(`ip address add ${LINK_LOCAL_SERVER}/32 dev lo`);
    writeFileSync(join(folder, "mediator.yaml"), config(join(folder, "one.pcap")));
    mediator = await startMediator(host, "--config", join(folder, "mediator.yaml"));
    [guest, twin] = await Promise.all(["one", "twin"].map(plugIn));
  });

  afterAll(async () => {
    await host?.close();
    rmSync(folder, { recursive: true });
  });

  it("answers for the lab's names and forwards every type of record, over UDP and TCP", async () => {
    for (const transport of ["+notcp", "+tcp +keepopen"]) {
      const questions =
        "one -x 10.0.2.15 files.example.test files.example.test AAAA example.test MX _lab._tcp.example.test SRV odd.example.test TYPE65280";
      expect((await dig(`${transport} ${questions}`)).split("\n")).toEqual([
        "10.0.2.15",
        "one.lab.internal.",
        SERVER,
        "2001:db8::1",
        "7 mail.example.test.",
        "0 0 8000 files.example.test.",
        "\\# 3 C0FFEE",
      ]);
    }
    expect((await dig("+noedns long.example.test TXT")).match(/x/g)).toHaveLength(750);
    expect(await guest.run("dig @10.0.2.2 +timeout=30 missing.example.test")).toContain("NXDOMAIN");
  });

  it("serves TFTP", async () => {
    const sum = await host.run('sha256sum < "$1"', join(folder, "boot"));
    expect(await guest.run("curl -sS tftp://10.0.2.2/boot | sha256sum")).toBe(sum);
    expect(await guest.run("busybox tftp -g -b 1400 -r boot -l - 10.0.2.2 2>/dev/null | sha256sum")).toBe(sum);
  });

  it("carries UDP and pings, in fragments too, with either kind of ICMP socket", async () => {
    expect(await peer(guest, "echo", SERVER, 20_000)).toBe(`same from ${SERVER}`);
    expect(await guest.run("ping -c1 -W30 -s 4000 10.0.2.2")).toContain("4008 bytes from 10.0.2.2");
    for (const groups of ["1 0", "0 0"]) {
      if (groups === "0 0") await host.run(`echo ${groups} > /proc/sys/net/ipv4/ping_group_range`);
      expect(await guest.run(`ping -c1 -W30 -s 4000 ${SERVER}`)).toContain(`4008 bytes from ${SERVER}`);
    }
  });

  it("reports a refused connection, a network that the host cannot reach, and the first hop", async () => {
    await expect(guest.run(`curl -v ${SERVER}:9`)).rejects.toThrow("Connection refused");
    await expect(guest.run("curl -v 203.0.113.99:8000")).rejects.toThrow("Network is unreachable");
    await expect(guest.run(`ping -c1 -W30 -t1 ${SERVER}`)).rejects.toThrow("Time to live exceeded");
  });

  it("reports a closed UDP port, and loses no other datagram for it", async () => {
    const ask = (namespace, address) => namespace.run(`dig @${address} -p 9 +tries=1 +timeout=30 one`);
    await expect(ask(guest, SERVER)).rejects.toThrow("connection refused");
    await expect(ask(twin, "10.0.2.2")).rejects.toThrow("connection refused");
    expect(await peer(guest, "echoBetweenRefusals", SERVER, 20)).toBe("20");
  });

  it("keeps guests from the host's loopback and link-local servers, unless they are allowed", async () => {
    for (const address of ["127.0.0.1", LINK_LOCAL_SERVER])
      expect(await host.run(`curl -sS ${address}:8000`)).toBe(address);
    await expect(guest.run("curl -v 10.0.2.2:8000")).rejects.toThrow("Connection refused");
    expect(await twin.run("curl -sS 10.0.2.2:8000")).toBe("127.0.0.1");
    expect(await peer(twin, "echo", "10.0.2.2", 10)).toBe("same from 10.0.2.2");
    await expect(twin.run(`curl -v ${LINK_LOCAL_SERVER}:8000`)).rejects.toThrow("No route to host");
    await expect(guest.run("dig @10.0.2.2 -p 8007 +tries=1 +timeout=30 one")).rejects.toThrow("connection refused");
    await mediator.printed(/NAT refuses 169.254.7.7/);
  });

  it("serves twin guests with one MAC address, IP address and port at once", async () => {
    const lengths = [20_000_000, 20_000_001];
    const sums = [guest, twin].map((namespace, index) =>
      download(namespace, `--local-port 4000 ${SERVER}:8000/${lengths[index]}`),
    );
    expect(await Promise.all(sums)).toEqual(await Promise.all(lengths.map(sumOf)));
  });

  it("keeps each direction open after the other has ended", async () => {
    const sum = await sumOf(5_000_000);
    expect(await peer(guest, "upload", SERVER, 5_000_000)).toBe(sum);
    expect(await peer(guest, "writeAfterEnd", SERVER, 5_000_000)).toBe("first");
    expect((await servers.printed(/after ending, read (\w+)/))[1]).toBe(sum);
  });

  it("passes on back-pressure and resets, each way", async () => {
    await expect(guest.run(`curl -sS --http0.9 ${SERVER}:8003`)).rejects.toThrow(
      /(?=.*last words)(?=.*reset by peer)/s,
    );
    expect(Number(await peer(guest, "flood", SERVER))).toBeLessThan(50);
    const reader = guest.start(process.execPath, PEERS, "stall", SERVER);
    expect(Number((await servers.printed(/stalled after (\d+)/))[1])).toBeLessThan(50);
    reader.process.stdin.end();
    await servers.printed(/floods: ECONNRESET/);
  });

  it("leaves no flow behind after 200 connections, 50 at a time", async () => {
    const output = await twin.run(
      `curl -sS -Z --parallel-immediate --no-progress-meter -H "Connection: close" "${SERVER}:8000/client[1-200]"`,
    );
    expect(output).toBe(SERVER.repeat(200));
    await expect.poll(async () => (await flows()).tcp, { timeout: 30_000 }).toBe(0);
  });

  it("forwards the host's ports to a guest", async () => {
    await guest.start(process.execPath, PEERS, "serve").printed(/serving/);
    expect(await host.run("curl -sS 127.0.0.1:9000")).toBe("10.0.2.2");
    expect(await download(host, "127.0.0.1:9000/3000000")).toBe(await sumOf(3_000_000));
    expect(await peer(host, "echo", "127.0.0.1", 3000, 9007)).toBe("same from 127.0.0.1");
    await expect(host.run("curl -v 127.0.0.1:9001")).rejects.toThrow(/reset by peer|Broken pipe/);
    await expect(host.run(`curl -v ${SERVER}:9000`)).rejects.toThrow("Connection refused");
  });

  it("says which forwarded port is taken", async () => {
    writeFileSync(join(folder, "second.yaml"), 'domains: { lan: { gateway: { forward: ["9000:10.0.2.15:80"] } } }');
    const second = startMediator(host, "--listen", "0", "--config", join(folder, "second.yaml"));
    await expect(second).rejects.toThrow("cannot forward tcp port 9000 of 127.0.0.1: it is in use");
  });

  it.each([
    ["with SACK and window scaling", 1, 20_000_000],
    ["with neither", 0, 3_000_000],
  ])("moves data whole %s, at 2% loss each way, for a machine behind a router", async (_, enabled, length) => {
    const machine = await Namespace.create(twin);
    const network = `192.168.${enabled}`;
    await twin.run(`
      ip link add lan${enabled} up type veth peer name eth0 netns ${machine.id}
      ip address add ${network}.1/24 dev lan${enabled}
      echo 1 > /proc/sys/net/ipv4/ip_forward
      nft 'flush ruleset; table ip lossy { chain loss { type filter hook forward priority 0; numgen random mod 50 0 drop; }; }'`);
    await machine.run(`
      ip link set eth0 gso_max_segs 1 up
      ip address add ${network}.2/24 dev eth0
      ip route add default via ${network}.1
      for option in sack window_scaling; do echo ${enabled} > /proc/sys/net/ipv4/tcp_$option; done`);
    const sums = await Promise.all([
      download(machine, `${SERVER}:8000/${length}`),
      peer(machine, "upload", SERVER, length),
    ]);
    expect(sums).toEqual(Array(2).fill(await sumOf(length)));
    expect(Number(/TcpRetransSegs +(\d+)/.exec(await machine.run("nstat -as"))[1])).toBeGreaterThan(10);
  });

  it("stops cleanly, and has sent nothing that tshark finds fault with", async () => {
    mediator.process.kill("SIGTERM");
    expect(await mediator.exited).toBe(0);
    const checks = ["ip", "tcp", "udp"].map((protocol) => `-o ${protocol}.check_checksum:TRUE`).join(" ");
    const tshark = (parameters) =>
      host.run(`tshark -r "$1" ${checks} ${parameters} 2>/dev/null`, join(folder, "one.pcap"));
    const protocols = await tshark("-qz io,phs");
    for (const protocol of ["arp", "dhcp", "dns", "tftp", "icmp", "tcp"]) expect(protocols).toContain(` ${protocol} `);
    expect(await tshark(`-Y '(_ws.malformed and (dhcp or dns or tftp)) or _ws.expert.group == "Checksum"'`)).toBe("");
  });
});
