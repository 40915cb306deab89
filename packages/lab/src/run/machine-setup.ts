// What a machine is given after each boot. It is plain data, so that a checkpoint can hold it beside the image that it
// was written for.
import { statSync } from "node:fs";
import type { MachineSetup } from "../checkpoint/saved-host.ts";
import { SECOND } from "../duration.ts";
import { MEBIBYTE } from "../file/values.ts";
import type { Lab, Machine } from "../lab.ts";
import type { BootFiles } from "./boot-files.ts";
import { identityTasks, startTasks } from "./guest-setup.ts";
import type { RunningMachine } from "./machine.ts";
import type { RunningLab } from "./running-lab.ts";
import { performTasks, type Task } from "./tasks.ts";

const FIRMWARE_BOOT_TIMEOUT = 300 * SECOND;

/** A user's own initrd or disk may have no agent, so it is expected to have one only if the lab asks something of it. */
function needsAgent({ steps }: Lab, { name, initrd, boot, nics, start, sysctls = {} }: Machine): boolean {
  if ((initrd ?? boot) === undefined || start.length > 0 || Object.keys(sysctls).length > 0) return true;
  if (nics.some(({ dhcp, addresses, mtu }) => dhcp || mtu || addresses.length > 0)) return true;
  return steps.some((step) => step.machine === name && step.needsAgent);
}

/** The built-in image needs about one second. */
export function bootTimeout({ initrd }: BootFiles): number {
  if (initrd === undefined) return FIRMWARE_BOOT_TIMEOUT;
  return (20 + Math.floor(statSync(initrd).size / (10 * MEBIBYTE))) * SECOND;
}

export function setupOf(lab: Lab, machine: Machine, boot: BootFiles): MachineSetup {
  return {
    needsAgent: needsAgent(lab, machine),
    timeout: bootTimeout(boot),
    lateFiles: boot.lateFiles,
    identity: identityTasks(lab, machine, boot),
    start: startTasks(machine),
  };
}

const withDate = (tasks: Task[], date: number): Task[] =>
  tasks.map((task, index) => (index === 0 ? { ...task, script: `date=${date}\n${task.script}` } : task));

/** Waits for these machines' agents, gives each its identity, and runs its `start` commands. */
export async function setUp(lab: RunningLab, machines: RunningMachine[], onReady?: () => void): Promise<void> {
  const { clock, network } = lab;
  const setups = new Map(machines.flatMap((machine) => (machine.setup?.needsAgent ? [[machine, machine.setup]] : [])));
  const withAgents = [...setups.keys()];
  for (const machine of machines) machine.isFresh = false;
  for (const [machine, { timeout }] of setups) await machine.awaitAgent(timeout);
  onReady?.();
  for (const [machine, { lateFiles }] of setups) {
    // It may have rebooted on its way up.
    machine.isFresh = false;
    if (lateFiles) machine.agent.store(lateFiles);
  }
  const date = Math.floor(clock.deterministic ? network.epoch + clock.now / SECOND : Date.now() / 1000);
  const options = { clock, warn: (message: string) => lab.warn(message) };
  const setupFor = ({ name }: Machine): MachineSetup | undefined => lab.machine(name).setup;
  await performTasks(withAgents, (machine) => withDate(setupFor(machine)?.identity ?? [], date), {
    ...options,
    quiet: true,
  });
  await performTasks(withAgents, (machine) => setupFor(machine)?.start ?? [], options);
}

/**
 * Sets up the machines that have booted anew since they last were. It waits only for `wanted`, since steps may have
 * to talk another through its boot loader first.
 */
export async function setUpRebooted(lab: RunningLab, wanted?: RunningMachine): Promise<void> {
  const fresh = (): RunningMachine[] => [...lab.machines.values()].filter(({ isFresh, isOff }) => isFresh && !isOff);
  if (fresh().length === 0) return;
  // Whether an agent is ready must not depend on how much of its output happens to be here.
  const due = await lab.clock.hold(() => fresh().filter((machine) => machine === wanted || machine.agent.isReady));
  await setUp(lab, due);
}
