import { z } from "zod";
import { restartMachine } from "../run/restart.ts";
import type { Step } from "./step.ts";

export const restartStep = z.strictObject({ restart: z.string() }).transform(
  ({ restart: machine }): Step => ({
    title: `restart ${machine}`,
    needsImage: true,
    check: (checker) => checker.name("restart", "machine", machine),
    async run(lab) {
      await restartMachine(lab, lab.machine(machine));
      return {};
    },
  }),
);
