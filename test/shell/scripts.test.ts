import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { eventually } from "../testing/simlab.ts";
import { COUNTER, kernelFile, NODE, runNode } from "./testing/guests.ts";

it("runs a guest for a set time, saves, reopens and carries on, also in another process with no kernel", () => {
  const script = `\ufeff# Written on Windows
    SHELL.OPEN pc
    shell.SetKernel counter
    shell.RunTimeDuration 3
    shell.go
    shell.Save "my machine.bsd"
    shell.go
    shell.Close
    shell.Open "my machine.bsd"
    shell.ngo
    shell.wait
    shell.GetTime
    shell.Exit
    shell.echo unreachable`.replaceAll("\n", "\r\n");
  const first = runNode(["-c", "-n", "-d", "-e", "script"], { files: { script } });
  expect(first).toMatchObject({ status: 0, stdout: "ABCDEFDEF\n6000\n" });
  rmSync(join(first.folder, "counter"));
  const input = "runtimeduration 2\ngo\nreset\ngo\n";
  expect(runNode(["-f", "my machine.bsd"], { input, folder: first.folder })).toMatchObject({
    status: 0,
    stdout: "DEFG",
  });
  expect(runNode(["-f", "my machine.bsd", "--memory", "8M"], { folder: first.folder })).toMatchObject({
    status: 2,
    stderr: "my machine.bsd is a checkpoint, whose machine --memory cannot change.\n",
  });
});

it("ends a script at an error, with its file and line", () => {
  const files = { outer: "echo one\nexec inner\necho three", inner: "\n\nshell.fly\n" };
  expect(runNode(["-e", "outer"], { files })).toMatchObject({
    status: 2,
    stdout: "one\n",
    stderr: 'inner:3: shell has no command "fly". shell.usage lists those that it has.\n',
  });
});

it("goes on after an error in piped input, and then fails", () => {
  expect(runNode([], { input: "shell.go\necho on\n" })).toMatchObject({
    status: 2,
    stdout: "on\n",
    stderr: "stdin:1: No machine is open. Use shell.open or shell.new.\n",
  });
});

it("runs a script before a shortcut's machine, which then has standard input", () => {
  const files = { script: 'serial.send "first "', late: "serial.waitFor never 5" };
  const { folder, ...result } = runNode(["--kernel", "echo", "-e", "script"], { files, input: "second\0" });
  expect(result).toEqual({ status: 0, stdout: "first second", stderr: "" });
  expect(runNode(["--kernel", "echo", "-e", "late"], { folder })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^late:1: The machine did not send "never" within 0.000005 s/),
  });
});

it("prompts on a terminal, with completion and history, and Ctrl-] stops a guest", async () => {
  const command = `${NODE.map((word) => `'${word}'`).join(" ")} -f pc --serial none`;
  const child = spawn("script", ["-qec", command, join(temporaryFolder(), "typescript")]);
  onTestFinished(() => void child.kill());
  let screen = "";
  child.stdout.on("data", (bytes) => {
    screen += bytes;
  });
  const press = async (keys, answer) => {
    screen = "";
    child.stdin.write(keys);
    await eventually(() => answer.test(screen));
  };
  await eventually(() => screen.includes("1 simnow> "));
  await press("e1000.getmac", /getmac/);
  await press("\t", /Address/);
  await press("\r", /FA:CD:21:00:00:01.*simnow> /s);
  await press("\x1b[A\r", /FA:CD:21:00:00:01.*simnow> /s);
  await press(`setkernel "${kernelFile(COUNTER)}"\r`, /\n.*simnow> /s);
  await press("go\r", /go\r*\n/);
  await press("\x1d", /Stopped: the user stopped it.*simnow> /s);
  await press("newmachine\r", /2 simnow> /);
  child.stdin.write("\x04");
  expect(await once(child, "exit")).toEqual([0, null]);
});
