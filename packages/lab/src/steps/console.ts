import { quoted } from "@simlab/input";
import { z } from "zod";
import { formatDuration } from "../duration.ts";
import { duration } from "../file/values.ts";
import { DEFAULT_TIMEOUT } from "./run.ts";
import type { Step } from "./step.ts";

export const consoleStep = z
  .strictObject({ console: z.string().min(1), machine: z.string(), timeout: duration.optional() })
  .transform(
    ({ console: text, machine: name, timeout = DEFAULT_TIMEOUT }): Step => ({
      title: `wait for ${quoted(text)} on the console`,
      machine: name,
      async run(lab, signal) {
        const machine = lab.machine(name);
        const wanted = Buffer.from(text);
        await lab.clock.pass(timeout, { machine, consoleText: wanted, until: () => machine.console.holds(wanted) });
        // The text is left for the step that now waits for it.
        signal?.throwIfAborted();
        if (machine.console.holds(wanted)) return { output: machine.console.takeThrough(wanted) };
        const cause = machine.isOff ? "before the machine went off" : `within ${formatDuration(timeout)}`;
        return { error: `the text did not appear ${cause}`, output: machine.console.unread() };
      },
    }),
  );
