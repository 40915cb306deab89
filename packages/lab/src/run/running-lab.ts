import { randomUUID } from "node:crypto";
import { dirname, join } from "node:path";
import { MediatorClient } from "@simlab/mediator";
import { installedPath, type MachineDescription, NodeProcess } from "@simlab/node";
import { formatMac } from "@simlab/wire";
import { startFromSharedBoots } from "../boot/boot-cache.ts";
import type { SavedLab } from "../checkpoint/saved-lab.ts";
import { Failure } from "../errors.ts";
import type { Lab, Machine } from "../lab.ts";
import type { BootFiles } from "./boot-files.ts";
import type { LabClock } from "./clock.ts";
import { pacingCause } from "./lab-time.ts";
import { LockstepClock } from "./lockstep-clock.ts";
import { LogFile } from "./log-file.ts";
import { RunningMachine } from "./machine.ts";
import { bootTimeout, setUp, setupOf } from "./machine-setup.ts";
import { PacedClock } from "./paced-clock.ts";
import { planOf } from "./plan.ts";
import { Supervisor } from "./supervisor.ts";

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

/** A lab's mediator and machines, from `up` to `down`. */
export class RunningLab {
  readonly supervisor = new Supervisor();
  readonly machines = new Map<string, RunningMachine>();
  readonly clock: LabClock;
  /** Why the lab follows the host's clock. Undefined in lockstep. */
  readonly pacedBecause: string | undefined;
  readonly network: MediatorClient;
  private readonly mediatorLog: LogFile;
  /** Keeps the host's other users out of a mediator that the lab starts. */
  private readonly token: string | undefined;
  private boots: BootFiles[] = [];

  constructor(
    readonly definition: Lab,
    private readonly settings: LabSettings,
    private readonly saved?: SavedLab,
  ) {
    const { mediator } = definition;
    this.token = mediator ? undefined : randomUUID();
    const executable = installedPath("dist/simlab-mediator.js");
    const source = mediator ? { join: mediator } : { executable, token: this.token };
    this.mediatorLog = new LogFile(join(settings.outputFolder, "mediator.log"), (failure) =>
      this.supervisor.fail(failure),
    );
    this.network = new MediatorClient(source)
      .on("warning", (message) => this.warn(message))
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

  warn(message: string): void {
    this.settings.progress(`warning: ${message}`);
  }

  /** Resolves when every machine is set up. `down` must follow, whatever happens. `boots` is in the machines' order. */
  async up(boots: BootFiles[]): Promise<void> {
    const { supervisor, settings } = this;
    this.boots = boots;
    const machines = await this.launch("Starting");
    const shared = machines.flatMap((machine, index) => {
      const boot = boots[index];
      const description = this.describe(machine.definition);
      return boot.shared ? { machine, description, ...boot.shared, timeout: bootTimeout(boot) } : [];
    });
    await supervisor.guard(startFromSharedBoots(shared, settings.cold ?? false, (message) => this.warn(message)));
    // Only now, since a shared boot is saved with nothing of any one machine.
    this.assignSetups(machines);
    const powerOn = (machine: RunningMachine, index: number): Promise<void> =>
      boots[index].shared ? machine.plugIn({ ownAddresses: true }) : machine.start(this.describe(machine.definition));
    await supervisor.guard(Promise.all(machines.map(powerOn)));
    await setUp(this, machines, () => settings.progress("Setting the machines up"));
  }

  /** In place of `up`, for a lab that was made with a checkpoint. `boots` replace what the machines would boot next. */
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
    this.assignSetups(machines);
    await supervisor.guard(Promise.all(machines.map((machine) => machine.plugIn({ ownAddresses: false }))));
  }

  /** Resolves when no process is left and the captures are complete. Never rejects. */
  async down(): Promise<void> {
    this.clock.close();
    await Promise.all([...this.machines.values()].map((machine) => machine.stop()));
    await this.network.close();
    this.mediatorLog.close();
  }

  private assignSetups(machines: RunningMachine[]): void {
    for (const [index, boot] of this.boots.entries()) {
      machines[index].setup = setupOf(this.definition, machines[index].definition, boot);
    }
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
      const node = new NodeProcess(this.token);
      const running = new RunningMachine(machine, node, outputFolder, clock, supervisor);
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
      onReset: machine.boot === undefined ? "halt" : "reboot",
      lockstep,
      nics: nics.map(({ link, mac, domain }) => ({
        name: link,
        mac: formatMac(mac),
        mediator: lockstep ? undefined : network.connectString(domain),
      })),
    };
  }
}
