import {
  type FittedDevice,
  InputError,
  isCheckpoint,
  type Machine,
  type MachineOptions,
  parseDefinition,
  readDefinition,
  SavedMachine,
} from "@simlab/machine";
import { buildMachine, platformFile, restoreMachine } from "../build-machine.ts";
import { EMPTY_PLATFORM } from "../building/blueprint.ts";
import { KnownDevices } from "../building/known-devices.ts";
import { rebuildMachine } from "../building/rebuild.ts";
import { type BootFlags, chooseFirmware } from "../cli/firmware.ts";
import type { Windows } from "../cli/windows.ts";
import type { MachineDescription } from "../control/protocol.ts";
import { logMessage } from "../log.ts";
import type { Commands } from "../shell/command.ts";
import type { Seat } from "../shell/shell.ts";
import { Target } from "../shell/target.ts";
import { NetworkCable } from "./network-cable.ts";
import { SerialCable } from "./serial-cable.ts";
import type { Workbench } from "./workbench.ts";

/** For a machine whose drives are filled by commands. */
const BOOT_ORDER = "cda";

export interface StationSettings {
  /** What every platform that is opened here starts from. Its `bsd` and `media` count only for the first. */
  readonly machine: MachineDescription;
  readonly windows: Windows;
  /** Folders of plug-ins and groups. */
  readonly libraries: readonly string[];
}

/** One of the shell's numbered machines, with its cables. */
export class Station implements Seat {
  target: Target | undefined;
  runTicks = 0;
  readonly known = new KnownDevices();
  /** By the name of their device. */
  readonly networkCables = new Map<string, NetworkCable>();
  /** COM1's is the first. */
  readonly serialCables = [new SerialCable(1)];
  /** Each hears what any adapter sends, in the middle of an instruction. */
  readonly frameListeners = new Set<(frame: Uint8Array) => void>();
  private isNew = false;
  private saved: SavedMachine | undefined;
  /** It matters only if the machine is turned on without having been given a kernel. */
  private firmwareFailure: unknown;

  constructor(
    readonly number: number,
    readonly settings: StationSettings,
    private readonly bench: Workbench,
  ) {}

  get machine(): Machine {
    if (!this.target) throw new InputError("No machine is open. Use shell.open or shell.new.");
    return this.target.machine;
  }

  get mediator(): string | undefined {
    return this.settings.machine.nics?.[0]?.mediator;
  }

  /** A platform or a checkpoint. If it is refused, the present machine stays. */
  async open(name: string, media?: MachineDescription["media"]): Promise<void> {
    const { machine: description } = this.settings;
    const file = platformFile(name);
    if (!isCheckpoint(file)) {
      const definition = readDefinition(file, this.known.catalogue);
      const firmware = description.firmware ?? (await this.firmwareFor({ kernel: description.kernel }));
      this.install(buildMachine({ ...description, media, firmware }, undefined, definition), true);
      return;
    }
    const saved = new SavedMachine(file, this.known.catalogue);
    try {
      this.install(restoreMachine(saved, { ...description, kernel: undefined }), false);
    } catch (error) {
      saved.close();
      throw error;
    }
    this.saved = saved;
  }

  async openEmpty(): Promise<void> {
    const { machine: description } = this.settings;
    const definition = parseDefinition(EMPTY_PLATFORM, "the machine", this.known.catalogue);
    const firmware = description.firmware ?? (await this.firmwareFor({ kernel: description.kernel }));
    this.install(buildMachine({ ...description, media: {}, nics: [], firmware }, undefined, definition), true);
  }

  /** Undefined for a kernel that needs none. */
  async firmwareFor(flags: BootFlags): Promise<MachineOptions["firmware"]> {
    const choose = (chosen: BootFlags) => this.bench.holding(() => chooseFirmware(chosen));
    if (flags.kernel !== undefined) return choose(flags);
    const order = flags.boot ?? BOOT_ORDER;
    return choose({ boot: order }).catch((error: unknown) => {
      if (error instanceof InputError) throw error;
      this.firmwareFailure = error;
      return { bios: "", order };
    });
  }

  /** Puts a changed machine in the place of this one, as if the power had been cut meanwhile. */
  rebuild(changes: Partial<MachineOptions>): void {
    const changed = rebuildMachine(this.machine, changes);
    const mediators = new Map([...this.networkCables].map(([name, { mediator }]) => [name, mediator]));
    // The checkpoint may hold the kernel.
    const { saved } = this;
    this.saved = undefined;
    this.install(changed, true, mediators);
    this.saved = saved;
  }

  prepare(): void {
    if (!this.isNew) return;
    try {
      this.machine.powerOn();
    } catch (error) {
      throw this.machine.options.firmware?.bios === "" ? (this.firmwareFailure ?? error) : error;
    }
    this.isNew = false;
  }

  cableCommands(fitted: FittedDevice): Commands {
    const serial = this.serialDevices().indexOf(fitted);
    return { ...this.networkCables.get(fitted.name)?.commands, ...this.serialCables[serial]?.commands };
  }

  /** The cables stay where the user has put them. */
  closeMachine(): void {
    const { target } = this;
    if (!target) return;
    target.stop("it was closed");
    this.bench.shell.release(target);
    this.bench.cluster.machines.delete(target.machine);
    for (const cable of this.serialCables) cable.unplug();
    for (const cable of this.networkCables.values()) cable.close();
    this.networkCables.clear();
    target.machine.release();
    this.saved?.close();
    this.target = this.saved = undefined;
    this.isNew = false;
  }

  close(): void {
    this.closeMachine();
    for (const cable of this.serialCables) cable.close();
  }

  private serialDevices(): FittedDevice[] {
    return this.target?.machine.devices.filter(({ device }) => device.serial) ?? [];
  }

  private install(machine: Machine, isNew: boolean, mediators = new Map<string, string | undefined>()): void {
    const { bench } = this;
    this.closeMachine();
    machine.paused = true;
    machine.onMessage = logMessage;
    const touch = (): void => bench.touch();
    const target = new Target(machine, { touch, prepare: () => this.prepare(), wake: () => bench.wake() });
    // So that a reset leaves a machine stopped that had gone off.
    target.onStop(() => {
      machine.paused ||= !machine.on;
      bench.carryOn();
    });
    this.target = target;
    this.isNew = isNew;
    bench.cluster.machines.add(machine);
    for (const [index, { device }] of this.serialDevices().entries()) {
      this.serialCables[index] ??= new SerialCable(index + 1);
      if (device.serial) this.serialCables[index].plugInto(target, device.serial);
    }
    for (const { name, device } of machine.devices) {
      if (!device.ethernet) continue;
      const mediator = mediators.has(name) ? mediators.get(name) : this.mediator;
      this.networkCables.set(name, new NetworkCable(device.ethernet, this, mediator, bench.cluster.hub, touch));
    }
  }
}
