import { quoted } from "@simlab/input";
import { z } from "zod";
import type { Step } from "./step.ts";

export const sendStep = z.strictObject({ send: z.string().min(1), machine: z.string() }).transform(
  ({ send, machine }): Step => ({
    title: `send ${quoted(send)}`,
    machine,
    async run(lab) {
      const target = lab.machine(machine);
      if (target.isOff) return { error: "the machine is off" };
      target.type(Buffer.from(send));
      return {};
    },
  }),
);
