import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { Checkpoint } from "@simlab/node";
import type { z } from "zod";
import { BadInput, messageOf } from "../errors.ts";
import type { Lab, Machine } from "../lab.ts";
import { LAB_KIND, type SavingStep, savedLabSchema } from "./format.ts";

export interface SavedLab {
  /** An absolute path. */
  file: string;
  /** Enough to go on running: it has no steps, and what its machines boot and are given is saved with each. */
  definition: Lab;
  time: number;
  lockstep: boolean;
  step: SavingStep | undefined;
  /** For `LabPlan.restore`. */
  network: unknown;
}

function machineOf(
  { name, nics }: z.output<typeof savedLabSchema>["machines"][number],
  checkpoint: Checkpoint,
): Machine {
  const adapters = nics.map((nic, index) => {
    const device = nic.device ?? `eth${index}`;
    return { ...nic, device, link: `${name}:${device}`, via: [] };
  });
  const saved = checkpoint.contents.machines as Record<string, { firmware?: { order: string } }> | undefined;
  const boot = saved?.[name]?.firmware?.order;
  return { name, boot, nics: adapters, packages: [], media: {}, files: [], start: [] };
}

function parseField(checkpoint: Checkpoint, field: string): unknown {
  try {
    return JSON.parse(String(checkpoint.contents[field]));
  } catch {
    return checkpoint.refuse(`its field "${field}" is missing or malformed`);
  }
}

function read(checkpoint: Checkpoint): SavedLab {
  const { data, error } = savedLabSchema.safeParse(parseField(checkpoint, "lab"));
  if (error) {
    const [{ path, message }] = error.issues;
    checkpoint.refuse(`its lab's "${path.join(".")}" is wrong (${message}). A later release may have written it`);
  }
  const { name, seed, domains, machines, time, lockstep, step } = data;
  const file = resolve(checkpoint.file);
  const folder = existsSync(data.folder) ? data.folder : dirname(file);
  const definition = {
    name,
    seed,
    folder,
    domains,
    machines: machines.map((machine) => machineOf(machine, checkpoint)),
    steps: [],
  };
  return { file, definition, time, lockstep, step, network: parseField(checkpoint, "network") };
}

/** Checks the whole file, so that a damaged one is refused before anything starts. */
export function openSavedLab(file: string): SavedLab {
  let checkpoint: Checkpoint | undefined;
  try {
    checkpoint = new Checkpoint(file, LAB_KIND);
    checkpoint.verify();
    return read(checkpoint);
  } catch (error) {
    throw new BadInput(messageOf(error));
  } finally {
    checkpoint?.close();
  }
}
