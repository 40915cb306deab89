import { statSync } from "node:fs";
import { join } from "node:path";
import { type LabPlan, MediatorClient } from "@simlab/mediator";
import { installedPath } from "@simlab/node";
import { formatMac } from "@simlab/wire";
import { SECOND } from "../duration.ts";
import { Failure } from "../errors.ts";
import { MEBIBYTE } from "../file/values.ts";
import type { Lab, Machine } from "../lab.ts";
import type { BootFiles } from "./boot-files.ts";
import type { LabClock } from "./clock.ts";
import { identityTasks, performTasks, startTasks } from "./guest-setup.ts";
import { epochOf, pacingCause } from "./lab-time.ts";
import { LockstepClock, WINDOW } from "./lockstep-clock.ts";
import { LogFile } from "./log-file.ts";
import { RunningMachine } from "./machine.ts";
import { PacedClock } from "./paced-clock.ts";
import { Supervisor } from "./supervisor.ts";

export type Engine = "jit" | "interpreter";

export interface LabSettings {
  outputFolder: string;
  engine?: Engine;
  /** Follow the host's clock even if the lab could run in lockstep. */
  paced?: boolean;
  progress(message: string): void;
}

function planOf({ name, seed, domains, machines }: Lab, inLockstep: boolean): LabPlan {
  const links = machines.flatMap((machine) =>
    machine.nics.map(({ link, domain, mac, addresses, impairments }) => ({
      name: link,
      domain,
      mac: formatMac(mac),
      host: machine.name,
      addresses: addresses.map(({ address }) => address),
      impairments,
    })),
  );
  const lockstep = { nodes: machines.map((machine) => machine.name), epoch: epochOf(seed), window: WINDOW };
  return { name, seed, domains, links, ...(inLockstep && { lockstep }) };
}

/** A user's own initrd may have no agent, so it is expected to have one only if the lab asks something of it. */
export function needsAgent({ steps }: Lab, { name, initrd, nics, start }: Machine): boolean {
  if (initrd === undefined || start.length > 0) return true;
  if (nics.some(({ dhcp, addresses }) => dhcp || addresses.length > 0)) return true;
  return steps.some((step) => step.machine === name && step.needsAgent);
}

/** The built-in image needs about one second. */
function bootTimeout({ initrd }: BootFiles): number {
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

  constructor(
    readonly definition: Lab,
    private readonly settings: LabSettings,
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
    this.clock = this.pacedBecause
      ? new PacedClock(() => [...this.machines.values()], this.supervisor)
      : new LockstepClock(this.machines, this.network, this.supervisor);
  }

  machine(name: string): RunningMachine {
    const machine = this.machines.get(name);
    if (!machine) throw new Failure(`the lab has no machine "${name}"`);
    return machine;
  }

  /** Resolves when every machine is set up. `down` must follow, whatever happens. `boots` is in the machines' order. */
  async up(boots: BootFiles[]): Promise<void> {
    const { definition: lab, supervisor, clock } = this;
    const { outputFolder, progress } = this.settings;
    progress(`Starting ${lab.machines.map(({ name }) => name).join(", ")}`);
    // The node processes load while the mediator starts.
    for (const machine of lab.machines) {
      this.machines.set(machine.name, new RunningMachine(machine, outputFolder, clock, supervisor));
    }
    await supervisor.guard(
      this.network.open(planOf(lab, clock.deterministic), { input: lab.folder, output: outputFolder }),
    );
    const machines = [...this.machines.values()];
    await supervisor.guard(Promise.all(machines.map((machine, index) => this.powerOn(machine, boots[index]))));

    const withAgents = machines.filter((machine) => needsAgent(lab, machine.definition));
    for (const machine of withAgents) await machine.awaitAgent(bootTimeout(boots[machines.indexOf(machine)]));
    progress("Setting the machines up");
    await performTasks(withAgents, (machine) => identityTasks(lab, machine));
    await performTasks(withAgents, startTasks);
  }

  /** Resolves when no process is left and the captures are complete. Never rejects. */
  async down(): Promise<void> {
    this.clock.close();
    await Promise.all([...this.machines.values()].map((machine) => machine.stop()));
    await this.network.close();
    this.mediatorLog.close();
  }

  private powerOn(machine: RunningMachine, boot: BootFiles): Promise<void> {
    const { name, bsd, media, nics } = machine.definition;
    const { network } = this;
    const lockstep = this.clock.deterministic
      ? { mediator: network.location, lab: network.lab, node: name }
      : undefined;
    return machine.start({
      ...boot,
      bsd,
      media,
      engine: this.settings.engine,
      seed: `${this.definition.seed} ${name}`,
      rtcStart: this.network.epoch,
      onReset: "halt",
      lockstep,
      nics: nics.map(({ link, mac, domain }) => ({
        name: link,
        mac: formatMac(mac),
        mediator: lockstep ? undefined : network.connectString(domain),
      })),
    });
  }
}
