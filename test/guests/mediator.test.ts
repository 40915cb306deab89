// Real Linux guests on one mediator: QEMU on a raw port, a node over TCP, and a node in another namespace over WebSocket.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { linuxImage } from "@simlab/lab";
import { afterAll, beforeAll, expect, it } from "vitest";
import { Namespace, type Program } from "../testing/namespace.ts";
import { startMediator } from "../testing/outside.ts";
import { describeWith } from "../testing/tools.ts";

const TOKEN = "secret";
/** From a range that is set aside for documentation, on a cable between the test's two namespaces. */
const MEDIATOR_HOST = "198.51.100.1";
const RAW_PORT = "127.0.0.1:8200";
const DIGEST = /^[0-9a-f]{64}$/;

/** The shell on a guest's console. */
class Guest {
  commands = 0;

  constructor(program) {
    this.program = program;
  }

  /** Returns what the commands print, as one line. */
  async run(commands) {
    const number = ++this.commands;
    // Through a file, so that background jobs hold no pipe open; and quoted, so that the echoed command is no match.
    this.program.process.stdin.write(
      `{ ${commands}; } >/tmp/out${number} 2>&1; echo "<"${number}">"$(cat /tmp/out${number})"<"end">"\n`,
    );
    return (await this.program.printed(new RegExp(`<${number}>(.*)<end>`)))[1];
  }

  async configure(address) {
    await this.program.printed(/# /);
    await this.run(`dmesg -n 1; ip address add ${address}/24 dev eth0; ip link set eth0 up`);
    await this.awaitCarrier(1);
  }

  awaitCarrier(state) {
    return this.run(`until [ $(cat /sys/class/net/eth0/carrier) = ${state} ]; do sleep 0.1; done`);
  }

  /** Returns the digest of the random file that it serves. */
  serve(kibibytes) {
    return this.run(
      `mkdir -p /www; head -c ${1024 * kibibytes} /dev/urandom >/www/file; httpd -h /www; sha256sum </www/file | cut -c-64`,
    );
  }

  fetchFrom(address) {
    return this.run(`wget -qO- http://${address}/file | sha256sum | cut -c-64`);
  }
}

describeWith(["iproute2", "qemu-system-x86"], "Linux guests on a mediator", () => {
  let folder: string;
  let host: Namespace;
  let mediator: Program;
  let qemu: Guest;
  let near: Guest;
  let far: Guest;
  const start = (...flags) =>
    startMediator(
      host,
      "--listen",
      `${MEDIATOR_HOST}:8196`,
      "--token-file",
      join(folder, "token"),
      "--raw",
      `lan@${RAW_PORT}`,
      ...flags,
    );

  async function restart(...flags) {
    mediator.process.kill("SIGKILL");
    await Promise.all([mediator.exited, near.awaitCarrier(0), far.awaitCarrier(0)]);
    mediator = await start(...flags);
    await Promise.all([near.awaitCarrier(1), far.awaitCarrier(1)]);
  }

  beforeAll(async () => {
    const { kernel, initrd, commandLine } = await linuxImage();
    folder = mkdtempSync(join(tmpdir(), "simlab-guests-"));
    writeFileSync(join(folder, "token"), TOKEN);
    host = await Namespace.create();
    const remote = await Namespace.create(host);
    await host.run(`ip link add near type veth peer name far netns ${remote.id}
      ip address add ${MEDIATOR_HOST}/24 dev near; ip link set near up`);
    await remote.run("ip address add 198.51.100.2/24 dev far; ip link set far up");
    mediator = await start();

    const node = ["env", `SIMLAB_TOKEN=${TOKEN}`, process.execPath, resolve("dist/simlab-node.js")];
    const boot = ["--kernel", kernel, "--initrd", initrd, "--append", commandLine];
    const machine = "-accel tcg -m 128M -nodefaults -display none -serial stdio -no-reboot".split(" ");
    const adapter = ["-netdev", `socket,id=lan,connect=${RAW_PORT}`, "-device", "e1000,netdev=lan,romfile="];
    qemu = new Guest(host.start("qemu-system-x86_64", ...machine, ...adapter, ...boot));
    near = new Guest(host.start(...node, ...boot, "-m", `lan@${MEDIATOR_HOST}`));
    far = new Guest(remote.start(...node, ...boot, "-m", `lan@ws://${MEDIATOR_HOST}:8196`));
    await Promise.all([qemu, near, far].map((guest, index) => guest.configure(`10.0.0.${index + 1}`)));
  });

  afterAll(async () => {
    await host?.close();
    if (folder) rmSync(folder, { recursive: true });
  });

  it("exchange a file each way between QEMU's e1000 and ours", async () => {
    const digests = await Promise.all([qemu.serve(2048), near.serve(2048)]);
    for (const digest of digests) expect(digest).toMatch(DIGEST);
    expect(await Promise.all([near.fetchFrom("10.0.0.1"), qemu.fetchFrom("10.0.0.2")])).toEqual(digests);
  });

  it("include a node that joins from another namespace over WebSocket", async () => {
    const digest = await far.serve(512);
    expect(digest).toMatch(DIGEST);
    expect(await near.fetchFrom("10.0.0.3")).toBe(digest);
  });

  it("finish a TCP transfer across kill -9 and a restart of the mediator", async () => {
    const stream = "{ until [ -e /tmp/enough ]; do head -c 20000 /dev/urandom; sleep 0.1; done; echo last; }";
    await far.run(
      "(nc -l -p 7000 -e sh -c 'cat >/tmp/got; touch /tmp/closed' &); until netstat -ltn | grep -q :7000; do sleep 0.1; done",
    );
    await near.run(`(${stream} | tee /tmp/sent | nc 10.0.0.3 7000 &)`);
    await far.run("until [ -s /tmp/got ]; do sleep 0.1; done");

    await restart();
    await near.run("touch /tmp/enough");
    const received = await far.run(
      "until [ -e /tmp/closed ]; do sleep 0.1; done; tail -c 5 /tmp/got; sha256sum </tmp/got",
    );
    expect(received).toBe(`last ${await near.run("sha256sum </tmp/sent")}`);
  });

  it("reach each other by IPv4 and IPv6 in a domain that blocks broadcasts, and hear none", async () => {
    await restart("--block-broadcast", "lan");
    const take = (number) =>
      `ip address add 10.1.0.${number}/24 dev eth0; arping -q -U -c 1 -w 1 -I eth0 10.1.0.${number}
      ip address add fd00::${number}/64 dev eth0; while ip address | grep -q tentative; do sleep 0.1; done`.replace(
        "\n",
        ";",
      );
    await Promise.all([near.run(take(2)), far.run(`${take(3)}; sysctl -w net.ipv4.icmp_echo_ignore_broadcasts=0`)]);
    const answers = (address, seconds) => near.run(`ping -c 1 -W ${seconds} ${address} | grep -c 'bytes from'`);
    expect([await answers("10.1.0.3", 60), await answers("fd00::3", 60), await answers("10.1.0.255", 1)]).toEqual([
      "1",
      "1",
      "0",
    ]);
  });
});
