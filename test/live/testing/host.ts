import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findLab } from "@simlab/lab";
import { afterAll, expect, vi } from "vitest";
import { stringify } from "yaml";
import { eventually, inRepository } from "../../testing/simlab.ts";

export const SIMLAB = inRepository("dist/simlab.js");

/** The API costs no process, so the tests use it for all but the command that they are about. */
export const statusOf = (name) => findLab(name).ask("status", {});

/** Gives the output of a guest's command that must succeed. */
export async function runIn(name, machine, command) {
  let text = "";
  const call = findLab(name).open("exec", { machine, command }, (output) => {
    if (output.kind !== "hungry") text += Buffer.from(output.bytes, "base64");
  });
  expect(await call.result, `${command}\n${text}`).toEqual({ exit: 0 });
  return text;
}

/** A working folder and a state folder for the tests of one file. All that they leave running ends with them. */
export function liveHost() {
  const folder = mkdtempSync(join(tmpdir(), "simlab live-"));
  // Too long for a socket's address.
  const state = join(folder, "state-".repeat(20));
  vi.stubEnv("SIMLAB_STATE", state);
  const children = [];

  function startProgram(program, words, { input = undefined, env = {}, cwd = folder } = {}) {
    const child = spawn(program, words, { cwd, env: { ...process.env, ...env } });
    children.push(child);
    child.stdin.on("error", () => {});
    if (input !== undefined) child.stdin.end(input);
    const [out, errors] = [[], []];
    child.stdout.on("data", (bytes) => out.push(bytes));
    child.stderr.on("data", (bytes) => errors.push(bytes));
    let hasEnded = false;
    const ended = new Promise((resolve) => {
      child.on("close", (code, signal) => {
        hasEnded = true;
        const bytes = Buffer.concat(out);
        resolve({ status: code ?? signal, bytes, stdout: bytes.toString(), stderr: Buffer.concat(errors).toString() });
      });
    });
    const seen = () => `${Buffer.concat(out)}${Buffer.concat(errors)}`;
    const said = async (text) => {
      await eventually(() => hasEnded || seen().includes(text));
      expect(seen()).toContain(text);
    };
    return { child, ended, said, seen, hasEnded: () => hasEnded };
  }

  const start = (words, options = {}) => startProgram(process.execPath, [SIMLAB, ...words], options);
  const simlab = (...words) => start(words, { input: "" }).ended;

  /** Gives the output of a command that must succeed. */
  async function must(...words) {
    const { status, stdout, stderr } = await simlab(...words);
    expect(status, `simlab ${words.join(" ")}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  }

  const labs = async () => JSON.parse(await must("ls", "--json"));

  /** Runs simlab on a pseudo-terminal. */
  function startOnTerminal(words) {
    const line = [process.execPath, SIMLAB, ...words].map((word) => `'${word}'`).join(" ");
    return startProgram("script", ["-qec", line, "/dev/null"]);
  }

  function write(name, content) {
    const path = join(folder, name);
    mkdirSync(join(path, ".."), { recursive: true });
    writeFileSync(path, name.endsWith(".yaml") && typeof content === "object" ? stringify(content) : content);
    return path;
  }

  afterAll(async () => {
    for (const name of readdirSync(join(state, "labs"))) await simlab("down", name);
    for (const child of children) child.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  });

  const describe = async (name) => (await labs()).find((lab) => lab.name === name);
  return { folder, state, start, startProgram, startOnTerminal, simlab, must, labs, describe, write };
}
