import { createHash } from "node:crypto";
import { outsideContact } from "@simlab/mediator";
import type { Lab } from "../lab.ts";

const FIRST_DAY = Date.UTC(2025, 0, 1) / 1000;
const SECONDS_IN_A_DAY = 86_400;

/** What ties the lab to the host's clock, as the rest of "because ...". Undefined if it can run in lockstep. */
export function pacingCause({ mediator, domains }: Pick<Lab, "mediator" | "domains">): string | undefined {
  if (mediator !== undefined) return "it joins a running mediator";
  for (const [name, config] of Object.entries(domains)) {
    const key = outsideContact(config);
    if (key) return `domain "${name}" reaches outside the lab through ${key}`;
  }
  return undefined;
}

/** The date at time 0 of a lab in lockstep, in seconds since 1970: a moment of 1 January 2025 that the seed picks. */
export function epochOf(seed: number): number {
  return FIRST_DAY + (createHash("sha256").update(`epoch ${seed}`).digest().readUInt32BE() % SECONDS_IN_A_DAY);
}
