/** How a lab file goes on from a checkpoint. */
import { isDeepStrictEqual } from "node:util";
import { BadInput } from "../errors.ts";
import type { Lab } from "../lab.ts";
import { linksOf } from "../run/plan.ts";
import type { Step } from "../steps/step.ts";
import type { SavingStep } from "./format.ts";
import type { SavedLab } from "./saved-lab.ts";

/** By what a user would call it, each part of a lab that a checkpoint depends on. Captures are not among them. */
function partsOf(lab: Lab): Map<string, unknown> {
  const parts: [string, unknown][] = [
    ...lab.machines.map(({ name }): [string, unknown] => [`machine "${name}"`, {}]),
    ...lab.machines.map(({ name, boot }): [string, unknown] => [`the way that "${name}" boots`, boot !== undefined]),
    ...Object.entries(lab.domains).map(([name, { capture, ...rest }]): [string, unknown] => [`domain "${name}"`, rest]),
    ...linksOf(lab).map((link): [string, unknown] => [`adapter ${link.name}`, link]),
    // Ties between frames are broken by it.
    ["the order of the machines", lab.machines.map(({ name }) => name)],
  ];
  return new Map(JSON.parse(JSON.stringify(parts)));
}

function firstDifference(given: Lab, saved: Lab): string | undefined {
  const [now, then] = [partsOf(given), partsOf(saved)];
  for (const part of then.keys()) if (!now.has(part)) return `the lab file has no ${part}`;
  for (const part of now.keys()) if (!then.has(part)) return `the checkpoint has no ${part}`;
  for (const [part, value] of now) if (!isDeepStrictEqual(value, then.get(part))) return `${part} has changed`;
  return undefined;
}

/** The lab file's lab, with the seed that the checkpoint was run with. Throws if the two are not of one lab. */
export function continuedLab(lab: Lab, saved: SavedLab): Lab {
  const difference = firstDifference(lab, saved.definition);
  if (difference) throw new BadInput(`${saved.file} is not a checkpoint of this lab: ${difference}.`);
  return { ...lab, seed: saved.definition.seed };
}

/** The index of the step after the one that saved. Steps may have been added, or the step's path changed, since. */
export function firstStepAfter(saving: SavingStep | undefined, steps: readonly Step[]): number {
  if (!saving) return 0;
  const distance = (index: number): number => Math.abs(index - saving.index);
  const [nearest] = [...steps.keys()]
    .filter((index) => steps[index].savesTo === saving.path)
    .sort((first, second) => distance(first) - distance(second));
  if (nearest !== undefined) return nearest + 1;
  return steps[saving.index]?.savesTo === undefined ? 0 : saving.index + 1;
}
