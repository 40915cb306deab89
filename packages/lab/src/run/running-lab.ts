import { statSync } from "node:fs";
import { dirname, join } from "node:path";
import { MediatorClient } from "@simlab/mediator";
import { installedPath, type MachineDescription } from "@simlab/node";
import { formatMac } from "@simlab/wire";
import { startFromSharedBoots } from "../boot/boot-cache.ts";
import type { SavedLab } from "../checkpoint/saved-lab.ts";
import { SECOND } from "../duration.ts";
import { Failure } from "../errors.ts";
import { MEBIBYTE } from "../file/values.ts";
import type { Lab, Machine } from "../lab.ts";
import type { BootFiles } from "./boot-files.ts";
import type { LabClock } from "./clock.ts";
import { identityTasks, startTasks } from "./guest-setup.ts";
import { pacingCause } from "./lab-time.ts";
import { LockstepClock } from "./lockstep-clock.ts";
import { LogFile } from "./log-file.ts";
import { RunningMachine } from "./machine.ts";
import { PacedClock } from "./paced-clock.ts";
import { planOf } from "./plan.ts";
import { Supervisor } from "./supervisor.ts";
import { performTasks } from "./tasks.ts";

const FIRMWARE_BOOT_TIMEOUT = 300 * SECOND;

export type Engine = "jit" | "interpreter";

export interface LabSettings {
  outputFolder: string;
  engine?: Engine;
  /** Follow the host's clock even if the lab could run in lockstep. */
  paced?: boolean;
  /** Boot every machine, and leave the boot cache alone. */
  cold?: boolean;
  progress(message: string): void;
}

/** A user's own initrd or disk may have no agent, so it is expected to have one only if the lab asks something of it. */
function needsAgent({ steps }: Lab, { name, initrd, boot, nics, start, sysctls = {} }: Machine): boolean {
  if ((initrd ?? boot) === undefined || start.length > 0 || Object.keys(sysctls).length > 0) return true;
  if (nics.some(({ dhcp, addresses, mtu }) => dhcp || mtu || addresses.length > 0)) return true;
  return steps.some((step) => step.machine === name && step.needsAgent);
}

/** The built-in image needs about one second. */
function bootTimeout({ initrd }: BootFiles): number {
  if (initrd === undefined) return FIRMWARE_BOOT_TIMEOUT;
  return (20 + Math.floor(statSync(initrd).size / (10 * MEBIBYTE))) * SECOND;
}

/** A lab's mediator and machines, from `up` to `down`. */
export class RunningLab {
  readonly supervisor = new Supervisor();
  readonly machines = new Map<string, RunningMachine>();
  readonly clock: LabClock;
  /** Why the lab follows the host's clock. Undefined in lockstep. */
  readonly pacedBecause: string | undefined;
  readonly network: MediatorClient;
  private readonly mediatorLog: LogFile;
  private boots: BootFiles[] = [];

  constructor(
    readonly definition: Lab,
    private readonly settings: LabSettings,
    private readonly saved?: SavedLab,
  ) {
    const { mediator } = definition;
    const source = mediator ? { join: mediator } : { executable: installedPath("dist/simlab-mediator.js") };
    this.mediatorLog = new LogFile(join(settings.outputFolder, "mediator.log"), (failure) =>
      this.supervisor.fail(failure),
    );
    this.network = new MediatorClient(source)
      .on("warning", (message) => settings.progress(`warning: ${message}`))
      .on("log", (text) => this.mediatorLog.write(text))
      .on("lost", (description) => this.supervisor.fail(new Failure(description)));
    this.pacedBecause = pacingCause(definition) ?? (settings.paced ? "--paced was given" : undefined);
    if (saved && !saved.lockstep) this.pacedBecause ??= "its checkpoint is of a paced run";
    this.clock = this.pacedBecause
      ? new PacedClock(() => [...this.machines.values()], this.supervisor, saved?.time)
      : new LockstepClock(this.machines, this.network, this.supervisor, saved?.time);
  }

  machine(name: string): RunningMachine {
    const machine = this.machines.get(name);
    if (!machine) throw new Failure(`the lab has no machine "${name}"`);
    return machine;
  }

  /** Throws if the lab was restored without them. */
  bootOf(machine: Machine): BootFiles {
    const boot = this.boots.at(this.definition.machines.indexOf(machine));
    if (!boot) throw new Failure(`machine "${machine.name}" cannot boot again: a checkpoint does not hold its image`);
    return boot;
  }

  /** Resolves when every machine is set up. `down` must follow, whatever happens. `boots` is in the machines' order. */
  async up(boots: BootFiles[]): Promise<void> {
    const { supervisor, settings } = this;
    this.boots = boots;
    const machines = await this.launch("Starting");
    const shared = machines.flatMap((machine) => {
      const boot = this.bootOf(machine.definition);
      const description = this.describe(machine.definition);
      return boot.shared ? { machine, description, ...boot.shared, timeout: bootTimeout(boot) } : [];
    });
    const warn = (message: string): void => settings.progress(`warning: ${message}`);
    await supervisor.guard(startFromSharedBoots(shared, settings.cold ?? false, warn));
    const powerOn = (machine: RunningMachine): Promise<void> =>
      this.bootOf(machine.definition).shared
        ? machine.plugIn({ ownAddresses: true })
        : machine.start(this.describe(machine.definition));
    await supervisor.guard(Promise.all(machines.map(powerOn)));
    await this.setUp(machines, () => settings.progress("Setting the machines up"));
  }

  /** In place of `up`, for a lab that was made with a checkpoint. Without `boots` no machine can be restarted. */
  async restore(boots: BootFiles[] = []): Promise<void> {
    const { saved, supervisor } = this;
    if (!saved) throw new Error("The lab has no checkpoint.");
    this.boots = boots;
    const machines = await this.launch("Restoring");
    const restored = machines.map((machine) => {
      const { name, media } = machine.definition;
      const imagePath = [...Object.values(media).map(dirname), dirname(saved.file), this.definition.folder];
      const description = { ...this.describe(machine.definition), imagePath };
      return machine.restore(description, { file: saved.file, within: ["machines", name] });
    });
    await supervisor.guard(Promise.all(restored));
    await supervisor.guard(Promise.all(machines.map((machine) => machine.plugIn({ ownAddresses: false }))));
  }

  /** Waits for these machines' agents, gives each its identity, and runs its `start` commands. */
  async setUp(machines: RunningMachine[], onReady?: () => void): Promise<void> {
    const { definition: lab, clock } = this;
    const withAgents = machines.filter((machine) => needsAgent(lab, machine.definition));
    for (const machine of withAgents) await machine.awaitAgent(bootTimeout(this.bootOf(machine.definition)));
    onReady?.();
    for (const { agent, definition } of withAgents) {
      const { lateFiles } = this.bootOf(definition);
      if (lateFiles) agent.store(lateFiles);
    }
    const date = Math.floor(clock.deterministic ? this.network.epoch + clock.now / SECOND : Date.now() / 1000);
    const options = { clock, warn: (message: string) => this.settings.progress(`warning: ${message}`) };
    await performTasks(withAgents, (machine) => identityTasks(lab, machine, this.bootOf(machine), date), {
      ...options,
      quiet: true,
    });
    await performTasks(withAgents, startTasks, options);
  }

  /** Resolves when no process is left and the captures are complete. Never rejects. */
  async down(): Promise<void> {
    this.clock.close();
    await Promise.all([...this.machines.values()].map((machine) => machine.stop()));
    await this.network.close();
    this.mediatorLog.close();
  }

  /** Starts the processes. */
  private async launch(verb: string): Promise<RunningMachine[]> {
    const { definition: lab, supervisor, clock } = this;
    const { outputFolder, progress } = this.settings;
    progress(`${verb} ${lab.machines.map(({ name }) => name).join(", ")}`);
    const plan = { ...planOf(lab, clock.deterministic), restore: this.saved?.network };
    // The node processes load while the mediator starts.
    const opened = supervisor.guard(this.network.open(plan, { input: lab.folder, output: outputFolder }));
    for (const machine of lab.machines) {
      const running = new RunningMachine(machine, outputFolder, clock, supervisor);
      const { node } = running;
      node.on("paused", () => progress(`machine "${machine.name}" ${node.isPaused ? "is stopped" : "goes on"}`));
      this.machines.set(machine.name, running);
    }
    await opened;
    return [...this.machines.values()];
  }

  private describe(machine: Machine): MachineDescription {
    const { shared, lateFiles, ...boot } = { ...this.boots.at(this.definition.machines.indexOf(machine)) };
    const { name, bsd, media, nics } = machine;
    const { network } = this;
    const lockstep = this.clock.deterministic
      ? { mediator: network.location, lab: network.lab, node: name }
      : undefined;
    return {
      ...boot,
      bsd,
      media,
      engine: this.settings.engine,
      seed: shared ? undefined : `${this.definition.seed} ${name}`,
      rtcStart: this.network.epoch,
      onReset: boot.firmware ? "reboot" : "halt",
      lockstep,
      nics: nics.map(({ link, mac, domain }) => ({
        name: link,
        mac: formatMac(mac),
        mediator: lockstep ? undefined : network.connectString(domain),
      })),
    };
  }
}
