// The executable, alone and under a launcher, with kernels of a few instructions.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { installedPath, NodeProcess } from "@simlab/node";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { temporaryFolder } from "./testing/folders.ts";
import { tinyKernel } from "./testing/tiny-kernel.ts";

const EXECUTABLE = installedPath("dist/simlab-node.js");
const PATIENCE = { timeout: 60_000 };

const SAY_HI = "66baf803 b068 ee b069 ee"; // mov dx, 0x3f8; then "h" and "i" to it
const POWER_OFF = "66ba0406 66b80020 66ef f4"; // SLP_EN to PM1_CNT
const RESET = "66baf90c b006 ee f4";
const HALT = "f4";
/** Waits for a byte on the port at page `high`, sends it back, and goes on until that byte is 0. */
const echo = (high) => `66bafd${high} ec a801 74fb b2f8 ec ee 84c0 75ef`;

const kernelFile = (code) => join(temporaryFolder({ kernel: tinyKernel(code) }), "kernel");
const run = (flags, input = "") =>
  spawnSync(process.execPath, [EXECUTABLE, ...flags], { input, encoding: "latin1", ...PATIENCE });

describe("simlab-node", () => {
  it.each(["jit", "interpreter"])("passes piped input through a guest on the %s engine", (engine) => {
    const input = `${"0123456789".repeat(300)}\0`;
    const result = run(["--kernel", kernelFile(echo("03") + POWER_OFF), "--engine", engine], input);
    expect(result).toMatchObject({ status: 0, stdout: input, stderr: "" });
  });

  it("writes the console to a file, and exits on reset if told to", () => {
    const file = join(temporaryFolder(), "console.log");
    const result = run([
      "--kernel",
      kernelFile(SAY_HI + RESET),
      "--no-reboot",
      "--serial",
      `file:${file}`,
      "-f",
      "pc.bsd",
    ]);
    expect([result.status, result.stdout, readFileSync(file, "utf8")]).toEqual([0, "", "hi"]);
  });

  it("serves the console over TCP, from its first byte", async () => {
    const probe = createServer().listen(0, "127.0.0.1");
    await once(probe, "listening");
    const { port } = probe.address();
    const flags = ["--kernel", kernelFile(SAY_HI + echo("03") + POWER_OFF), "--serial", `tcp:${port}`];
    expect(run(flags)).toMatchObject({ status: 2, stderr: expect.stringContaining("the port is in use") });
    await once(probe.close(), "close");
    const child = spawn(process.execPath, [EXECUTABLE, ...flags]);
    onTestFinished(() => child.kill());
    const exit = once(child, "exit");
    const socket = await vi.waitFor(async () => {
      const attempt = connect(port, "127.0.0.1");
      await once(attempt, "connect");
      return attempt;
    }, PATIENCE);
    socket.write("!\0");
    expect((await socket.toArray()).join("")).toBe("hi!\0");
    expect(await exit).toEqual([0, null]);
  });

  it.each([
    [["--kernel", "/no/such"], "Cannot read the kernel /no/such"],
    [["--initrd", "/no/such"], "Cannot read the initrd /no/such"],
    [["--memory", "lots"], '"lots" is not a memory size'],
    [["--mac", "01:00:5e:00:00:01"], "it is a multicast address"],
    [["-m", "lan@"], "is not a mediator's address"],
    [["-f", "mac"], 'no platform or file "mac". The built-in platforms are: pc'],
    [["--serial", "tcp:x"], "--serial takes stdio, file:PATH, tcp:PORT, pipe:FOLDER or none"],
    [["--serial", "file:/no/such"], "Cannot write the console to /no/such"],
    [["--engine", "steam"], "Allowed choices are jit, interpreter"],
  ])("refuses %j in one line", (flags, message) => {
    const { status, stderr } = run(["--kernel", kernelFile(POWER_OFF), ...flags]);
    expect([status, stderr.trim().split("\n")]).toEqual([2, [expect.stringContaining(message)]]);
  });
});

describe("a launcher's node", () => {
  function launch() {
    const node = new NodeProcess();
    onTestFinished(() => node.kill());
    const seen = [];
    node.on("serial", (port, bytes, time) => seen.push([port, Buffer.from(bytes).toString(), time]));
    for (const event of ["reset", "powerOff"]) node.on(event, (time) => seen.push([event, time]));
    return { node, seen };
  }

  it("stamps output, and lets time pass while its guest is halted", async () => {
    const { node, seen } = launch();
    await node.start({ kernel: kernelFile(SAY_HI + HALT) });
    const time = (await node.status()).time + 200_000_000;
    const rung = await node.alarm(time);
    expect(rung.time).toBeGreaterThanOrEqual(time);
    expect([rung.instructions, seen]).toEqual([6, [[1, "hi", 4]]]);
    await node.stop();
    expect(await node.exited).toMatchObject({ expected: true, description: "simlab-node exited with status 0" });
  });

  it.each([
    ["powerOff", POWER_OFF],
    ["reset", RESET],
  ])("talks on COM2, then reports %s and answers on", async (event, code) => {
    const { node, seen } = launch();
    await node.start({ kernel: kernelFile(echo("02") + code), onReset: "halt" });
    node.write(2, Uint8Array.of(0));
    const { time } = await node.alarm(Number.MAX_SAFE_INTEGER);
    expect(seen).toEqual([
      [2, "\0", expect.any(Number)],
      [event, time],
    ]);
  });

  it("runs automation commands, which stop the machine and step its time", async () => {
    const { node } = launch();
    await node.start({ kernel: kernelFile("ebfe"), nics: [{ mac: "FA:CD:21:00:00:09" }] });
    expect(await node.command("E1000.getmacaddress")).toBe("FA:CD:21:00:00:09");
    await expect(node.command("e1000.fly")).rejects.toThrow('e1000 has no command "fly"');
    await node.command("shell.stop");
    const { time } = await node.status();
    for (const line of ["shell.RunTimeDuration 700", "shell.go"]) await node.command(line);
    expect([await node.command("shell.running"), (await node.status()).time]).toEqual(["No", time + 700_000]);
  });

  it("says why a machine cannot start, and fails requests when it dies", async () => {
    const { node } = launch();
    await expect(node.start({ kernel: "/no/such" })).rejects.toThrow("Cannot read the kernel /no/such");
    await node.start({ kernel: kernelFile(HALT) });
    const alarm = node.alarm(Number.MAX_SAFE_INTEGER);
    process.kill(node.pid, "SIGKILL");
    await expect(alarm).rejects.toThrow("was ended by SIGKILL");
    expect((await node.exited).expected).toBe(false);
  });

  it("exits when its launcher is killed, even in an endless loop", async () => {
    // The node inherits the launcher's stdout, so that pipe closes only when both are gone.
    const script = `
      const node = require("node:child_process").fork(process.argv[1], ["--controlled"], { execArgv: [], serialization: "advanced" });
      node.send({ id: 1, request: { kind: "start", machine: { kernel: process.argv[2] } } });
      node.on("message", ({ kind }) => { console.log(kind); process.kill(process.pid, "SIGKILL"); });`;
    const launcher = spawn(process.execPath, ["-e", script, EXECUTABLE, kernelFile("ebfe")]);
    expect((await launcher.stdout.toArray()).join("")).toBe("reply\n");
  });
});
