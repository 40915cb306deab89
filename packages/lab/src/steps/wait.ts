import { z } from "zod";
import { formatDuration } from "../duration.ts";
import { duration } from "../file/values.ts";
import type { Step } from "./step.ts";

export const waitStep = z.strictObject({ wait: duration }).transform(
  ({ wait }): Step => ({
    title: `wait ${formatDuration(wait)}`,
    async run(lab) {
      await lab.clock.pass(wait);
      return {};
    },
  }),
);
