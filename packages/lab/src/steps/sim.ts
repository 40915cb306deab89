import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { beginCommand } from "../run/automation.ts";
import { expectationShape, judgeOutput } from "./expectation.ts";
import type { Step } from "./step.ts";

/** For what a command leaves to the host's event loop, such as opening a port. Its own work has no limit. */
const PATIENCE_MILLISECONDS = 10_000;

export const simStep = z.strictObject({ sim: z.string().min(1), machine: z.string(), ...expectationShape }).transform(
  ({ sim: line, machine: name, ...expectation }): Step => ({
    title: line,
    machine: name,
    async run(lab) {
      const machine = lab.machine(name);
      const begun = await beginCommand(lab, machine, line);
      const text = await Promise.race([begun.text, sleep(PATIENCE_MILLISECONDS, undefined, { ref: false })]);
      if (text === undefined) return { error: 'the command waits for the machine to run. Use a "wait" step for that' };
      const output = Buffer.from(text === "" ? "" : `${text}\n`);
      return { output, error: judgeOutput(expectation, output) };
    },
  }),
);
