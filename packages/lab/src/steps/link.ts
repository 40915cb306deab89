import { impairmentShape, pickImpairments } from "@simlab/mediator";
import { z } from "zod";
import type { Step } from "./step.ts";

const IMPAIRMENTS = Object.keys(impairmentShape).join(", ");

export const linkStep = z
  .strictObject({ link: z.string(), state: z.enum(["up", "down"]).optional(), ...impairmentShape })
  .transform(({ link, state, ...rest }): Step => {
    const impairments = pickImpairments(rest);
    const changes = [...(state ? [state] : []), ...Object.keys(impairments).map((key) => `change ${key}`)];
    return {
      title: `link ${link}: ${changes.join(", ")}`,
      check(checker) {
        checker.name("link", "link", link);
        if (changes.length === 0) checker.problem("link", `this changes nothing. Add state, or one of ${IMPAIRMENTS}.`);
      },
      async run(lab) {
        await lab.network.setLink(link, { ...impairments, ...(state && { state }) });
        return {};
      },
    };
  });
