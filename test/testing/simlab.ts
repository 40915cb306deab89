import { spawn } from "node:child_process";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished, vi } from "vitest";
import { stringify } from "yaml";
import { temporaryFolder } from "./folders.ts";

export const inRepository = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** Waits for a condition for as long as a loaded machine may need. */
export const eventually = (condition: () => unknown) => vi.waitUntil(condition, { timeout: 280_000, interval: 25 });

/** Starts a built executable. It is killed when the test ends, if it still runs. */
export function launch(words: string[], { env = {}, executable = "simlab", wrapper = [] } = {}) {
  const [program, ...options] = [...wrapper, process.execPath, inRepository(`dist/${executable}.js`), ...words];
  const child = spawn(program, options, {
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const seen = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      seen[stream] += text;
    });
  }
  const ended = new Promise<{ status: number | string; stdout: string; stderr: string }>((resolve) => {
    child.on("close", (code, signal) => resolve({ status: code ?? signal, ...seen }));
  });
  const said = async (text: string) => {
    const hasSaid = () => (seen.stdout + seen.stderr).includes(text);
    await eventually(() => hasSaid() || (child.stdout.closed && child.stderr.closed));
    if (!hasSaid()) throw new Error(`it ended without saying "${text}":\n${seen.stdout}${seen.stderr}`);
  };
  return { child, seen, ended, said };
}

export const simlab = (words: string[], env = {}) => launch(words, { env }).ended;

/** Starts `simlab run` on a lab file, or on an object that is saved as one beside `files`. */
export function launchLab(
  lab: string | object,
  { files = {}, flags = [], env = {}, wrapper = [], folder = temporaryFolder(files) } = {},
) {
  const file = typeof lab === "string" ? lab : join(folder, "lab.yaml");
  if (typeof lab !== "string") writeFileSync(file, stringify(lab));
  const out = join(folder, "out");
  const run = launch(["run", file, "--out", out, ...flags], { env, wrapper });
  const ended = run.ended.then((ending) => {
    const path = join(out, "report.json");
    return { ...ending, out, report: existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined };
  });
  return { ...run, out, ended };
}

/** Runs a lab that must pass. */
export async function passLab(...given: Parameters<typeof launchLab>) {
  const ending = await launchLab(...given).ended;
  if (ending.status !== 0) throw new Error(`the lab ended with ${ending.status}:\n${ending.stdout}${ending.stderr}`);
  return ending;
}

function readProcess(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

/** The state and the parent, which follow the name in /proc/PID/stat. */
const stateOf = (pid: number) => readProcess(pid, "stat").split(") ").at(-1).split(" ");

export const isRunning = (pid: number): boolean => !["", "Z", "X"].includes(stateOf(pid)[0]);

export function descendantsOf(parent: number): { pid: number; command: string }[] {
  const pids = readdirSync("/proc").map(Number).filter(Number.isInteger);
  return pids
    .filter((pid) => Number(stateOf(pid)[1]) === parent)
    .flatMap((pid) => [{ pid, command: readProcess(pid, "cmdline") }, ...descendantsOf(pid)]);
}
