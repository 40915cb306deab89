import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { createMachine } from "@simlab/api";
import { onTestFinished } from "vitest";
import { temporaryFolder } from "../../testing/folders.ts";
import { inRepository } from "../../testing/simlab.ts";
import { tinyKernel } from "../../testing/tiny-kernel.ts";

/** Sends A, B, C and so on to COM1, a letter a microsecond. The count is in RAM, and so outlasts a reset. */
export const COUNTER = "66baf803 fe042500002000 8a042500002000 0440 ee b9e2030000 e2fe ebe6";
/** Sends back each byte that arrives on COM1, and powers off at a 0. */
export const ECHO = "66bafd03 ec a801 74fb b2f8 ec 84c0 7403 ee ebed 66ba0406 66b80020 66ef f4";

export const kernelFile = (code: string) => join(temporaryFolder({ kernel: tinyKernel(code) }), "kernel");

/** A machine in this process. `run` takes lines, and gives what the last one prints. */
export async function machineWith(code: string, options = {}) {
  const machine = await createMachine({ kernel: kernelFile(code), memory: "4M", ...options });
  onTestFinished(() => machine.close());
  const run = async (...lines: string[]) => {
    let output = "";
    for (const line of lines) output = await machine.command(line);
    return output;
  };
  return { ...machine, run };
}

export const NODE = [process.execPath, inRepository("dist/simlab-node.js")];

/** Runs simlab-node to its end, in a folder that has these files, and `counter` and `echo`. */
export function runNode(flags: string[], { files = {}, input = "", folder = undefined } = {}) {
  const cwd = folder ?? temporaryFolder({ counter: tinyKernel(COUNTER), echo: tinyKernel(ECHO), ...files });
  const options = { cwd, input, encoding: "utf8", timeout: 200_000 } as const;
  const { status, stdout, stderr } = spawnSync(NODE[0], [NODE[1], ...flags], options);
  return { status, stdout, stderr, folder: cwd };
}
