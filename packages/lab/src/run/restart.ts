import { Failure } from "../errors.ts";
import type { RunningMachine } from "./machine.ts";
import { setUp } from "./machine-setup.ts";
import type { RunningLab } from "./running-lab.ts";

export function requireImage({ setup, definition }: RunningMachine): void {
  if (!setup)
    throw new Failure(`machine "${definition.name}" cannot boot again: its checkpoint does not hold its image`);
}

/** Cuts the power, boots the machine afresh and sets it up as the lab's file says. Its disks keep their contents. */
export async function restartMachine(lab: RunningLab, machine: RunningMachine): Promise<void> {
  requireImage(machine);
  await lab.clock.hold(() => machine.powerCycle());
  await setUp(lab, [machine]);
}
