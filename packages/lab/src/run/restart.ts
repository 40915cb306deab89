import type { RunningMachine } from "./machine.ts";
import type { RunningLab } from "./running-lab.ts";

/** Cuts the power, boots the machine afresh and sets it up as the lab's file says. Its disks keep their contents. */
export async function restartMachine(lab: RunningLab, machine: RunningMachine): Promise<void> {
  lab.bootOf(machine.definition);
  await lab.clock.hold(() => machine.powerCycle());
  await lab.setUp([machine]);
}
