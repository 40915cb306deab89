import type { CpuSnapshot, Processor } from "@simlab/cpu";
import { bootAfterFirmware, bootDirectly } from "./boot/direct-boot.ts";
import { installFirmware } from "./boot/firmware-boot.ts";
import { assemble, type FittedDevice } from "./bsd/assemble.ts";
import { withFirmwareSection } from "./bsd/definition.ts";
import { MemoryBus, PortBus } from "./buses/address-bus.ts";
import { InterruptBus } from "./buses/interrupt-bus.ts";
import { PciBus } from "./buses/pci.ts";
import { processorBus } from "./buses/processor-bus.ts";
import { Traffic } from "./buses/traffic.ts";
import { Clock } from "./clock.ts";
import { runCommand } from "./commands.ts";
import type { Board, Device, LocalController } from "./device.ts";
import { InputError } from "./input-error.ts";
import type { MachineOptions, PowerEvent } from "./machine-options.ts";
import { checkMemorySize, MEBIBYTE } from "./memory-size.ts";
import { Polling, watchedBus } from "./polling.ts";
import { type RamImage, restoreRam, saveRam } from "./ram-image.ts";
import { type Fields, releaseField, restoreField, SavedStateError, type SavedValue, saveField } from "./saved-state.ts";

const VIDEO_HOLE_START = 0xa0000;
const VIDEO_HOLE_END = 0xc0000;
const LARGEST_DEVICE_MEMORY = 256 * MEBIBYTE;

export interface MachineSnapshot {
  readonly processor: CpuSnapshot;
  readonly ram: RamImage;
  /** The board's own fields, and each device's under its name. */
  readonly fields: SavedValue;
}

/** A processor, RAM and devices. What its guest sees does not depend on how its callers slice time. */
export class Machine implements Board {
  readonly ports = new PortBus();
  readonly mappedRegisters = new MemoryBus();
  readonly pci = new PciBus({ ports: this.ports, memory: this.mappedRegisters });
  readonly interrupts = new InterruptBus();
  readonly traffic = new Traffic();
  readonly processor: Processor;
  readonly memory: Processor["memory"];
  readonly ramBytes: number;
  readonly clock: Clock;
  readonly startDate: number;
  readonly devices: readonly FittedDevice[];
  /** While this is set, no run goes on. It is the host's doing: it is not saved, and the guest cannot tell. */
  paused = false;
  /** Called when it starts afresh, whoever has made it. */
  onPowerOn: (() => void) | undefined;
  /** Called when the machine has gone off. */
  onHalt: (() => void) | undefined;
  /** Takes the logs that devices keep when they are asked to. */
  onMessage: ((device: string, message: string) => void) | undefined;
  /** Takes a copy of each warning. */
  onWarning: ((message: string) => void) | undefined;
  private readonly localControllers: readonly LocalController[];
  private readonly polling: Polling | undefined;
  private readonly state;
  private readonly fields: Fields;
  /** RAM and the devices' memory. */
  private allocatedBytes: number;

  constructor(readonly options: MachineOptions) {
    const definition = options.firmware ? withFirmwareSection(options.definition) : options.definition;
    this.startDate = options.startDate;
    this.ramBytes = checkMemorySize(options.memory ?? definition.memory);
    this.allocatedBytes = this.ramBytes;
    const deviceBytes = definition.devices.reduce((sum, { type, settings }) => sum + type.memoryBytes(settings), 0);
    if (deviceBytes > LARGEST_DEVICE_MEMORY) {
      throw new InputError(
        `${definition.file}: its devices have more than ${LARGEST_DEVICE_MEMORY / MEBIBYTE}M of memory.`,
      );
    }
    const local = (): LocalController => this.localControllers[this.processor.activeCpu];
    const plainBus = processorBus(this, local, () => this.tripleFault());
    const bus = options.firmware ? watchedBus(plainBus, () => this.polling) : plainBus;
    this.processor = options.createProcessor(this.ramBytes + deviceBytes, bus);
    this.memory = this.traffic.observed(this.processor.memory);
    this.memory.map(0, VIDEO_HOLE_START, 0, "read-write");
    this.memory.map(VIDEO_HOLE_END, this.ramBytes - VIDEO_HOLE_END, VIDEO_HOLE_END, "read-write");
    this.clock = new Clock(this.processor);
    this.state = {
      on: false,
      boots: 0,
      powerOff: this.clock.timer(() => this.powerEvent("powerOff")),
      reset: this.clock.timer(() => this.powerEvent("reset")),
      stop: this.clock.timer(() => this.powerEvent("stop")),
      stopReason: "",
      resetsOnResume: false,
    };
    this.polling = options.firmware && new Polling(this.clock, this.processor);
    this.devices = assemble(definition, options.macs ?? [], this);
    const controllers = this.devices.flatMap(({ device }) => device.localController ?? []);
    if (controllers.length !== this.processor.cpus.length)
      throw new InputError(`${definition.file}: a platform needs exactly one local APIC.`);
    this.localControllers = controllers;
    this.fields = {
      board: this.state,
      ...(this.polling && { polling: this.polling.fields }),
      devices: Object.fromEntries(this.devices.map(({ name, device }) => [name, declaredFields(device)])),
    };
  }

  get now(): number {
    return this.processor.now;
  }

  get on(): boolean {
    return this.state.on;
  }

  /** Why a device has stopped the machine, which then counts as not on. Otherwise empty. */
  get stopReason(): string {
    return this.state.stopReason;
  }

  /** Unlike a stopped machine, it has nothing to look at and cannot go on. */
  get isOff(): boolean {
    return !this.state.on && this.state.stopReason === "";
  }

  /** Nothing will happen before `clock.nextEvent`, unless something arrives from outside. */
  get idle(): boolean {
    return this.processor.idle || this.polling?.isHolding === true;
  }

  device(name: string): Device | undefined {
    return this.devices.find((fitted) => fitted.name === name)?.device;
  }

  command(path: string, ...values: string[]): string {
    return runCommand(this.devices, path, values);
  }

  /** Resets everything but RAM and time, and loads the kernel. A new machine needs either this or `restore`. */
  powerOn(): void {
    const { boot, firmware } = this.options;
    if (firmware && this.state.boots === 0) {
      this.resetDevices();
      installFirmware(this, firmware, boot !== undefined);
    }
    this.processor.reset();
    this.resetDevices();
    if (boot && !firmware) bootDirectly(this, boot, this.state.boots);
    this.state.boots++;
    Object.assign(this.state, { on: true, stopReason: "", resetsOnResume: false });
    this.onPowerOn?.();
  }

  /** Carries on after a stop. From a triple fault the only way on is the reset that it held back. */
  resume(): void {
    if (this.state.stopReason === "") return;
    if (this.state.resetsOnResume) this.requestReset();
    Object.assign(this.state, { on: true, stopReason: "", resetsOnResume: false });
  }

  loadKernel(): boolean {
    const { boot } = this.options;
    if (boot) bootAfterFirmware(this, boot, this.state.boots - 1);
    return boot !== undefined;
  }

  allocateMemory(bytes: number): number {
    this.allocatedBytes += bytes;
    return this.allocatedBytes - bytes;
  }

  requestStop(reason: string): void {
    this.state.stopReason = reason;
    this.state.stop.after(0);
  }

  requestReset(): void {
    this.state.reset.after(0);
  }

  requestPowerOff(): void {
    this.state.powerOff.after(0);
  }

  findImage(name: string): string {
    return this.options.findImage?.(name) ?? name;
  }

  warn(message: string): void {
    this.options.onWarning?.(message);
    this.onWarning?.(message);
  }

  log(source: Device, message: string): void {
    this.onMessage?.(this.devices.find(({ device }) => device === source)?.name ?? "board", message);
  }

  /** Runs to `time`, jumping over idle stretches. Returns early only if the machine goes off or is paused. */
  runUntil(time: number): void {
    this.runWhileBusy(time);
    while (this.state.on && !this.paused && this.now < time) {
      this.processor.idleUntil(Math.min(time, this.clock.nextEvent));
      this.runWhileBusy(time);
    }
  }

  /** Runs to `time`, or until the machine goes idle or off. Every timer that is due has fired when it returns. */
  runWhileBusy(time: number): void {
    const { clock, processor, state } = this;
    clock.fireDue();
    while (state.on && !this.paused && processor.now < time && !this.idle) {
      processor.runUntil(Math.min(time, clock.nextEvent));
      clock.fireDue();
    }
  }

  save(): MachineSnapshot {
    return {
      processor: this.processor.save(),
      ram: saveRam(this.memory, this.allocatedBytes),
      fields: this.saveFields(),
    };
  }

  /** The devices' part of a snapshot. */
  saveFields(): SavedValue {
    return saveField(this.fields);
  }

  /** The machine must have been built from the same definition. Fields that the snapshot lacks are as after reset. */
  restore(snapshot: MachineSnapshot): void {
    restoreRam(this.memory, this.allocatedBytes, snapshot.ram, this.state.boots === 0);
    this.resetDevices();
    try {
      this.processor.restore(snapshot.processor);
    } catch (error) {
      throw new SavedStateError("its processor", `is refused (${(error as Error).message})`);
    }
    restoreField(this.fields, snapshot.fields, "machine");
    for (const { device } of this.devices) {
      device.pci?.applyConfig();
      device.restored?.();
    }
  }

  /** Closes the images and drops the journals. The machine is of no further use. */
  release(): void {
    releaseField(this.fields);
  }

  private resetDevices(): void {
    this.polling?.reset();
    for (const { device } of this.devices) {
      device.pci?.reset();
      device.reset();
    }
  }

  private powerEvent(event: PowerEvent): void {
    if (!this.state.on) return;
    if (event === "stop") this.warn(`The machine stopped: ${this.state.stopReason}.`);
    this.options.onPowerEvent?.(event);
    if (event === "reset" && !this.options.haltOnReset) this.powerOn();
    else this.state.on = false;
    if (!this.state.on) this.onHalt?.();
  }

  private tripleFault(): void {
    if (this.devices.some(({ device }) => device.onTripleFault?.())) this.state.resetsOnResume = true;
    else this.requestReset();
  }
}

function declaredFields({ fields, outputs, pci }: Device): Fields {
  return { state: fields, ...(outputs && { outputs }), ...(pci && { pci: pci.fields }) };
}
