// One lab serves all these tests, in order.

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findLab } from "@simlab/lab";
import { beforeAll, describe, expect, it } from "vitest";
import { portIn } from "../debugger/testing/guest.ts";
import { plugIn } from "../mediator/testing/adapter.ts";
import { parsePcap, tsharkFields } from "../testing/captures.ts";
import { eventually } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import { liveHost, runIn, statusOf } from "./testing/host.ts";

const { folder, start, startOnTerminal, simlab, must, write, ...host } = liveHost();

const NOISE = Buffer.concat(
  Array.from({ length: 1600 }, (_, index) => createHash("sha256").update(`${index}`).digest()),
);
const ECHO_REQUEST = "icmp[icmptype] == icmp-echo";

const run = (machine, line) => runIn("duo", machine, line);
const ask = (method, params = {}) => findLab("duo").ask(method, params);
const launch = (machine, line, options = {}) => start(["exec", "duo", machine, line], options);
/** As `launch`, with no process, for a command that is only the occasion for another. */
function begin(machine, command) {
  const job = { seen: "", hasEnded: false };
  const call = findLab("duo").open("exec", { machine, command }, ({ bytes = "" }) => {
    job.seen += Buffer.from(bytes, "base64");
  });
  const result = call.result.finally(() => {
    job.hasEnded = true;
  });
  return Object.assign(job, { result, cancel: () => call.cancel() });
}
const containing = (text) => expect.stringContaining(text);
const machineState = async (name) => (await statusOf("duo")).machines.find((machine) => machine.name === name);

beforeAll(async () => {
  const machine = (host) => ({ nics: [{ domain: "lan", ip: `10.0.0.${host}/24` }] });
  const b = { ...machine(2), files: { "/note": { text: "note\n" } }, start: ["echo started >>/note"] };
  const gateway = { ip: "10.0.0.9/24", nat: false, dns: false };
  const steps = [{ machine: "a", run: "touch /stepped" }];
  write("duo.yaml", { domains: { lan: { capture: true, gateway } }, machines: { a: machine(1), b }, steps });
  await must("up", "duo.yaml", "--detach");
  write("duo.yaml", "no: longer [a lab");
});

describe("exec", () => {
  it("keeps arguments, the two outputs and the status apart", async () => {
    const words = ["a b", "it's", '"$HOME"', "", "*", "語\n", "--help"];
    const script = `printf '<%s>' "$@"; ls /stepped; exit 200`;
    expect(await simlab("exec", "duo", "a", "--", "sh", "-c", script, "sh", ...words)).toMatchObject({
      status: 200,
      stdout: words.map((word) => `<${word}>`).join(""),
      stderr: "ls: /stepped: No such file or directory\n",
    });
  });

  it("carries any bytes both ways, for several commands at once", async () => {
    const inputs = [NOISE, Buffer.from("\0simlab job 1 exited 9\0\r\n\x03\x04\x11\x13\nreboot -f\n"), Buffer.alloc(0)];
    const endings = await Promise.all(inputs.map((input) => launch("a", "cat", { input }).ended));
    expect(endings.map(({ status, bytes }, index) => [status, bytes.equals(inputs[index])])).toEqual(
      inputs.map(() => [0, true]),
    );
  });

  it("streams, and ends with the command although input and a daemon remain", async () => {
    const talk = launch("a", 'echo ready; read word; echo "got $word"; (sleep 0.2; echo late) &');
    await talk.said("ready");
    talk.child.stdin.write("it\n");
    expect(await talk.ended).toMatchObject({ status: 0, stdout: "ready\ngot it\n" });
    expect((await launch("a", "head -c 3", { input: Buffer.alloc(50 << 20, "x") }).ended).stdout).toBe("xxx");
    expect((await start(["exec", "-n", "duo", "a", "cat"]).ended).status).toBe(0);
    await eventually(() => readFileSync(join(folder, "out/duo/a.background.log"), "utf8") === "late\n");
  });

  it("makes the guest wait for a slow reader", async () => {
    const flood = launch("a", "head -c 1200000 /dev/zero; touch /flooded");
    flood.child.stdout.pause();
    await run("a", "until [ -e /run/simlab/*.hold ]; do usleep 50000; done; sleep 1; [ ! -e /flooded ]");
    flood.child.stdout.resume();
    expect((await flood.ended).bytes.equals(Buffer.alloc(1_200_000))).toBe(true);
  });

  it("passes Ctrl-C on, and kills a command whose client has gone", async () => {
    const polite = launch("a", "trap 'echo caught; exit 5' INT; echo ready; while true; do sleep 0.2; done");
    const orphan = launch("a", "echo ready; sleep 1001 | cat");
    const unread = launch("a", "while echo ready; do sleep 0.1; done");
    for (const job of [polite, orphan, unread]) await job.said("ready");
    polite.child.kill("SIGINT");
    orphan.child.kill("SIGKILL");
    unread.child.stdout.destroy();
    expect(await polite.ended).toMatchObject({ status: 5, stdout: "ready\ncaught\n" });
    expect((await unread.ended).status).toBe(141);
    // Only this command's own job is left, and no file of the others.
    await run("a", "until [ $(ls /run/simlab/*.in | wc -l) = 1 ] && ! pgrep -f 'sleep 100[1]'; do sleep 0.2; done");
  });
});

it("names what a command has got wrong", async () => {
  expect(() => findLab("due")).toThrow('no lab named "due" is up. Did you mean "duo"?');
  await expect(run("server", "true")).rejects.toThrow('lab "duo" has no machine "server". It has a, b.');
  await expect(ask("link", { link: "a:eth1", state: "down" })).rejects.toThrow('Did you mean "a:eth0"?');
  await expect(ask("link", { link: "a:eth0", loss: "5" })).rejects.toThrow("loss: expected a percentage");
  await expect(ask("link", { link: "a:eth0" })).rejects.toThrow("this changes nothing");
  await expect(ask("break", { filter: "tcp prot 80" })).rejects.toThrow("prot");
  await expect(ask("save", { file: join(folder, "absent/x") })).rejects.toThrow("cannot save the lab");
  await expect(ask("toString")).rejects.toThrow("method: ");
  const cases = [
    [["capture", "duo", "wan", "-w", write("kept.pcap", "kept")], 2, 'no domain "wan"'],
    [["capture", "duo", "lan", "-w", "absent/x.pcap"], 1, "cannot write absent/x.pcap: no such file"],
  ];
  const endings = await Promise.all(cases.map(([words]) => simlab(...words)));
  expect(endings).toMatchObject(cases.map(([, status, text]) => ({ status, stderr: containing(text) })));
  expect(readFileSync(join(folder, "kept.pcap"), "utf8")).toBe("kept");
});

describeWith(["iproute2"], "the lab's own mediator", () => {
  it("admits no other program of the host", async () => {
    const { pid } = await host.describe("duo");
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").trim().split(" ");
    const listening = execFileSync("ss", ["-Hltnp"], { encoding: "utf8" }).split("\n");
    const [own, ...others] = listening.filter((line) => children.some((child) => line.includes(`pid=${child},`)));
    const [address] = /127\.0\.0\.1:\d+/.exec(own);
    expect(others).toEqual([]);
    expect((await fetch(`http://${address}/status`)).status).toBe(401);
    await expect(plugIn(7, `lan@${address}`)).rejects.toThrow("needs a token");
  });
});

it("shares a console between a terminal and a pipe", async () => {
  const terminal = startOnTerminal(["console", "duo", "a"]);
  await terminal.said("Ctrl-]");
  const piped = await start(["console", "duo", "a"], { input: "echo $((6 * 7))nd\n" }).ended;
  expect(piped).toMatchObject({ status: 0, stdout: containing("42nd") });
  await terminal.said("42nd");
  terminal.child.stdin.write("sh -c 'echo $((2 + 2))th; exec sleep 1000'\r");
  await terminal.said("4th");
  terminal.child.stdin.write("\x03");
  await terminal.said("^C");
  terminal.child.stdin.write("echo status $?\r");
  await terminal.said("status 130");
  terminal.child.stdin.write("\x1d");
  expect((await terminal.ended).status).toBe(0);
});

it("cuts and impairs links, and captures what passes", async () => {
  const captures = [
    start(["capture", "duo", "lan", "-w", "-", "--filter", "icmp"]),
    start(["capture", "duo", "lan", "-w", "two.pcapng", "--filter", "icmp", "-c", "2"]),
    start(["capture", "duo", "lan", "--filter", ECHO_REQUEST, "-c", "1"]),
  ];
  for (const capture of captures) await capture.said("Capturing lan");
  await must("link", "duo", "b:eth0", "--delay", "50ms");
  expect(await run("a", "ping -c 1 10.0.0.2 >/dev/null; ping -c 1 10.0.0.2")).toMatch(/time=5\d\.\d+ ms/);
  await must("link", "duo", "b:eth0", "down", "--delay", "0");
  await run("a", "! ping -c 1 -w 1 10.0.0.2");
  await ask("link", { link: "b:eth0", state: "up" });

  captures[0].child.kill("SIGINT");
  const [piped, counted, listed] = await Promise.all(captures.map(({ ended }) => ended));
  expect([piped.status, counted.status, listed.status]).toEqual([0, 0, 0]);
  expect(listed.stdout).toMatch(/^\d+\.\d{6} +98 \[a:eth0\] .*10\.0\.0\.1.*\n$/);
  const fields = ["frame.time_epoch", "icmp.type"];
  const recorded = tsharkFields(join(folder, "out/duo/lan.pcap"), fields, "icmp");
  expect(recorded.map((frame) => frame["icmp.type"])).toEqual(["8", "0", "8", "0", "8"]);
  expect(tsharkFields(write("piped.pcap", piped.bytes), fields)).toEqual(recorded);
  expect(await parsePcap(join(folder, "piped.pcap"))).toHaveLength(5);
  expect(tsharkFields(join(folder, "two.pcapng"), ["frame.interface_name"])).toEqual([
    { "frame.interface_name": "a:eth0" },
    { "frame.interface_name": "b:eth0" },
  ]);
  await run("a", "until ping -c 1 -w 1 10.0.0.2; do true; done");
});

it("pauses without the guests' noticing", async () => {
  const ticker = begin("a", "while sleep 0.1; do cut -d ' ' -f 1 /proc/uptime; done");
  await eventually(() => ticker.seen.includes("\n"));
  const [, time] = /paused at (\S+) s/.exec(await must("pause", "duo"));
  await expect(run("a", "true")).rejects.toThrow("is paused");
  const before = ticker.seen;
  await sleep(300);
  expect(await host.describe("duo")).toMatchObject({ state: "paused", labSeconds: expect.closeTo(Number(time), 5) });
  expect(ticker.seen).toBe(before);
  expect(await must("resume", "duo")).toContain(`from ${time} s`);
  await eventually(() => ticker.seen.length > before.length + 10);
  ticker.cancel();
  const ticks = ticker.seen.trim().split("\n").map(Number);
  expect(Math.max(...ticks.slice(1).map((tick, index) => tick - ticks[index]))).toBeLessThan(0.4);
});

let brokeAt: object;

it("breaks in front of a frame, and steps from frame to frame", async () => {
  const delivered = async () =>
    (await parsePcap(join(folder, "out/duo/lan.pcap"))).filter(({ length }) => length === 142).length;
  const calledOff = start(["break", "duo", "icmp"]);
  await calledOff.said("Waiting");
  calledOff.child.kill("SIGINT");
  await calledOff.ended;
  await run("a", "ping -c 1 10.0.0.2");

  const first = start(["break", "duo", ECHO_REQUEST]);
  await first.said("Waiting");
  const ping = begin("a", "ping -c 1 -s 100 -p ab 10.0.0.2");
  const { status, stdout } = await first.ended;
  expect([status, stdout]).toEqual([0, containing("as this frame from a:eth0 is about to enter lan")]);
  expect(stdout).toMatch(/10\.0\.0\.1.*10\.0\.0\.2[\s\S]*\n0080 {2}(ab ){14} /);
  expect([(await statusOf("duo")).state, await delivered()]).toEqual(["paused", 0]);

  expect(await must("break", "duo", "icmp", "--resume")).toContain("this frame from b:eth0");
  expect([ping.hasEnded, await delivered()]).toEqual([false, 1]);
  expect((await ask("command", { machine: "b", line: "e1000.getMACAddress" })).text).toContain(
    (await machineState("b")).nics[0].mac.toUpperCase(),
  );
  ({ brokeAt } = await statusOf("duo"));
  await must("save", "duo", "broken.ckpt");
  await ask("resume");
  expect([await ping.result, ping.seen]).toEqual([{ exit: 0 }, expect.stringMatching(/time=\d\.\d+ ms/)]);
});

it("lets a newer break replace another, and pauses just after a gateway's frame", async () => {
  const arm = (filter) =>
    new Promise((resolve) => {
      const call = findLab("duo").open("break", { filter }, () => resolve(call));
    });
  const replaced = expect((await arm("icmp")).result).rejects.toThrow("another break");
  const { result } = await arm("icmp and src host 10.0.0.9");
  await replaced;
  const ping = run("a", "ping -c 1 10.0.0.9");
  expect(await result).toMatchObject({ exact: false, frame: { from: "gateway" } });
  expect((await statusOf("duo")).state).toBe("paused");
  await ask("resume");
  await ping;
});

it("restores the moment of a break beside the original, in another folder and with an empty cache", async () => {
  const options = { cwd: dirname(write("elsewhere/empty", "")), env: { SIMLAB_CACHE: join(folder, "no-cache") } };
  const restored = await start(["restore", "../broken.ckpt", "-d", "--name", "twin", "--paused"], options).ended;
  expect(restored).toMatchObject({ status: 0 });
  expect(await statusOf("twin")).toMatchObject({ state: "paused", time: brokeAt.time });
  const twin = findLab("twin");
  expect(await twin.ask("break", { filter: "icmp", resume: true })).toEqual({ frame: brokeAt, exact: true });
  await twin.ask("resume", {});
  // The ping that was under way goes on without its client.
  await runIn("twin", "a", "until [ $(ls /run/simlab/*.in | wc -l) = 1 ]; do sleep 0.1; done; ls /flooded");
  expect(readFileSync(join(options.cwd, "out/twin/a.background.log"), "utf8")).toContain("1 packets received");
});

it("sets a machine up again when its guest reboots, even with nothing but a checkpoint", async () => {
  const twin = findLab("twin");
  const states = [];
  const following = twin.open("follow", {}, ({ machines }) => states.push(machines[1].state));
  expect(await simlab("exec", "twin", "b", "echo lost >>/note; reboot -f")).toMatchObject({
    status: 1,
    stderr: 'machine "b" is restarting\n',
  });
  await eventually(() => states.length === 3);
  expect(states).toEqual(["running", "starting", "running"]);
  following.cancel();
  expect(await runIn("twin", "b", "hostname; cat /note; ping -c 1 10.0.0.1 >/dev/null")).toBe("b\nnote\nstarted\n");
  await twin.ask("down", {});
});

const timeOf = async (machine) => Number((await ask("command", { machine, line: "shell.getTime" })).text);

it("lets the whole lab wait for a machine that its shell has stopped", async () => {
  const shell = startOnTerminal(["shell", "duo", "a"]);
  await shell.said("a> ");
  shell.child.stdin.write("nonsense\rshell.stop\rshell.running\r");
  await shell.said("No\r");
  expect((await machineState("a")).state).toBe("stopped");
  await expect(run("b", "true")).rejects.toThrow('machine "a" is stopped');
  const before = await timeOf("a");
  const script = "shell.runTimeDuration 1000\r\nshell.go\nshell.runTimeDuration 0\nnonsense\nshell.ngo\n";
  expect(await start(["shell", "duo", "a"], { input: script }).ended).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^line 4: .*nonsense/),
  });
  expect((await timeOf("a")) - before).toBe(1_000_000);
  expect(await timeOf("b")).toBeLessThan(before + 200_000_000);
  shell.child.stdin.write("shell.ngo\rexit\r");
  expect((await shell.ended).status).toBe(0);
  await run("b", "ping -c 1 10.0.0.1");
});

it("lets the whole lab wait for a machine that gdb holds, so that a peer's ping does not time out", async () => {
  const port = portIn(await must("shell", "duo", "a", "shell.gdb", "0"));
  await run("b", "(ping -c 3 -i 0.5 -W 1 10.0.0.1 >/ping.log; touch /ping.done) >/dev/null 2>&1 &");
  const gdb = connect(port, "127.0.0.1");
  gdb.write("$?#3f");
  await once(gdb, "data");
  expect((await machineState("a")).state).toBe("stopped");
  await sleep(700);
  expect(await timeOf("b")).toBeLessThan((await timeOf("a")) + 200_000_000);
  gdb.end("$D#44");
  await once(gdb.resume(), "close");
  expect(await run("b", "until [ -e /ping.done ]; do sleep 0.1; done; cat /ping.log")).toContain(" 0% packet loss");
});

it("reports a dead node and a panic, and keeps the rest going", async () => {
  const waiting = [launch("b", "echo ready; sleep 1000"), start(["console", "duo", "b"])];
  await waiting[0].said("ready");
  await waiting[1].said("#");
  process.kill((await machineState("b")).pid, "SIGKILL");
  const cause = 'machine "b" is gone: simlab-node was ended by SIGKILL';
  for (const { ended } of waiting) expect(await ended).toMatchObject({ status: 1, stderr: containing(cause) });
  expect(await run("a", "sleep 0.1; echo alive")).toBe("alive\n");

  const panic = await simlab("exec", "duo", "a", "echo c >/proc/sysrq-trigger");
  expect(panic).toMatchObject({ status: 1, stderr: containing('machine "a" had a kernel panic') });
  expect(await must("ls")).toMatch(new RegExp(`duo +running +0/2 [^]*duo: machine "a" had a kernel[^]*duo: ${cause}`));
  expect(readFileSync(join(folder, "out/duo/launcher.log"), "utf8")).toContain(cause);
});

it("ends its watchers well when it goes down while paused, with its file ruined", async () => {
  const capture = start(["capture", "duo", "lan", "-w", "last.pcap"]);
  await capture.said("Capturing");
  await ask("pause");
  await must("down", "duo");
  expect(await capture.ended).toMatchObject({ status: 0, stderr: containing("has gone down") });
  expect(() => findLab("duo")).toThrow("no lab named");
});
