import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { installedPath } from "@simlab/node";
import type { Report } from "../../../packages/lab/src/run/report.ts";

const PATIENCE_MILLISECONDS = 30 * 60_000;

export interface TimedRun {
  report: Report;
  /** From the command to the end of each step. */
  stepEnds: number[];
  /** What the launcher and its children held, with shared pages counted once. */
  megabytes: number;
}

function proportionalMegabytes(pid: number): number {
  try {
    const own = Number(/^Pss:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "utf8"))?.[1] ?? 0);
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
    return children.reduce((sum, child) => sum + proportionalMegabytes(Number(child)), (own * 1024) / 1e6);
  } catch {
    return 0;
  }
}

/** Runs `simlab run` as a user would. Memory is looked at only after the step with the number `weighAfter`. */
export async function timeLab(lab: object, flags: string[] = [], weighAfter = 0): Promise<TimedRun> {
  const folder = mkdtempSync(join(tmpdir(), "simlab-bench-"));
  try {
    writeFileSync(join(folder, "lab.yaml"), JSON.stringify(lab));
    const words = [installedPath("dist/simlab.js"), "run", "lab.yaml", "--out", ".", ...flags];
    const start = performance.now();
    const child = spawn(process.execPath, words, { cwd: folder, timeout: PATIENCE_MILLISECONDS });
    const stepEnds: number[] = [];
    let megabytes = 0;
    const lines: string[] = [];
    createInterface({ input: child.stdout }).on("line", (line) => {
      lines.push(line);
      if (!line.startsWith("ok ")) return;
      stepEnds.push((performance.now() - start) / 1000);
      if (stepEnds.length === weighAfter) megabytes = proportionalMegabytes(child.pid ?? 0);
    });
    const [errors, [status]] = await Promise.all([child.stderr.toArray(), once(child, "close")]);
    if (status !== 0) throw new Error(`the lab failed:\n${errors.join("")}${lines.join("\n")}`);
    return { report: JSON.parse(readFileSync(join(folder, "report.json"), "utf8")), stepEnds, megabytes };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Machines m1, m2, ... at 10.0.0.1, 10.0.0.2, ... on one segment. */
export function segment(count: number, steps: object[], start: string[] = []): object {
  const machines = Array.from({ length: count }, (_, index) => [
    `m${index + 1}`,
    { nics: [{ domain: "lan", ip: `10.0.0.${index + 1}/24` }], start },
  ]);
  return { domains: { lan: {} }, machines: Object.fromEntries(machines), steps };
}
