import { MINUTE } from "../duration.ts";
import { identityTasks, performTasks, startTasks } from "./guest-setup.ts";
import type { RunningMachine } from "./machine.ts";
import { needsAgent, type RunningLab } from "./running-lab.ts";

/** Enough for the largest initrd that fits a machine. */
const BOOT_TIMEOUT = 2 * MINUTE;

/** Turns a machine off and on again, and sets it up as at first. Its drives keep what was written to them. */
export async function restartMachine({ definition: lab, clock }: RunningLab, machine: RunningMachine): Promise<void> {
  await clock.hold(() => machine.powerCycle());
  if (!needsAgent(lab, machine.definition)) return;
  await machine.awaitAgent(BOOT_TIMEOUT);
  await performTasks([machine], (definition) => identityTasks(lab, definition));
  await performTasks([machine], startTasks);
}
