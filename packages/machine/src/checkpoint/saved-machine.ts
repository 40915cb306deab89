/** The saved BSD: a checkpoint of one machine, with all that it takes to build that machine again. */
import type { CpuSnapshot } from "@simlab/cpu";
import type { DirectBoot } from "../boot/direct-boot.ts";
import { parseDefinition } from "../bsd/parse.ts";
import type { DeviceCatalogue } from "../device.ts";
import type { Machine } from "../machine.ts";
import type { MachineOptions } from "../machine-options.ts";
import { usedRam } from "../ram-image.ts";
import { SavedStateError, type SavedValue } from "../saved-state.ts";
import { Bulk, type CheckpointRecord, type CheckpointValue, FileBulk, MemoryBulk } from "./bulk.ts";
import { Checkpoint } from "./reader.ts";
import { StoredBulk } from "./stored-bulk.ts";
import { type WriteOptions, writeCheckpoint } from "./writer.ts";

const KIND = "machine";

export interface SaveOptions extends WriteOptions {
  /** Default: true, so that the machine can reboot anywhere. False stores only the paths of the kernel and initrd. */
  readonly bootFiles?: boolean;
  /** The caller's own state, which comes back as `SavedMachine.host`. */
  readonly host?: CheckpointRecord;
}

export type MachineSetup = Pick<MachineOptions, "definition" | "memory" | "macs" | "startDate" | "boot" | "firmware">;

/** Between runs of the processor. The machine does not notice. */
export function saveMachine(file: string, machine: Machine, options: SaveOptions = {}): void {
  const { definition, macs = [], boot, firmware } = machine.options;
  const keep = (source: DirectBoot["initrd"]): CheckpointValue | undefined =>
    typeof source === "string" && options.bootFiles !== false ? new FileBulk(source) : source;
  const contents = {
    definition: definition.source,
    memory: machine.ramBytes,
    deviceMemory: machine.memory.bytes.length - machine.ramBytes,
    firmware: firmware && { order: firmware.order },
    cpus: machine.processor.cpus.length,
    macs,
    startDate: machine.startDate,
    boot: boot && { ...boot, kernel: keep(boot.kernel), initrd: keep(boot.initrd) },
    processor: machine.processor.save(),
    fields: machine.saveFields(),
    ram: usedRam(machine.memory, machine.memory.bytes.length).map(({ offset, bytes }) => ({
      offset,
      bytes: new MemoryBulk(bytes),
    })),
    host: options.host,
  };
  writeCheckpoint(file, KIND, contents, options);
}

const isNumber = (value: unknown): value is number => typeof value === "number";
const isText = (value: unknown): value is string => typeof value === "string";
const isBulk = (value: unknown): value is Bulk => value instanceof Bulk;
const isRecord = (value: unknown): value is CheckpointRecord =>
  typeof value === "object" && Object.getPrototypeOf(value) === Object.prototype;
const isRecords = (value: unknown): value is CheckpointRecord[] => Array.isArray(value) && value.every(isRecord);
const isAddresses = (value: unknown): value is Uint8Array[] =>
  Array.isArray(value) && value.every((mac) => mac instanceof Uint8Array && mac.length === 6);

/** Build a machine from `setup`, then `restoreInto` it. The file stays open, for the kernel that a reboot needs. */
export class SavedMachine {
  readonly setup: MachineSetup;
  readonly cpus: number;
  readonly host: CheckpointRecord;
  private readonly checkpoint: Checkpoint;
  private readonly contents: CheckpointRecord;

  /** `within` leads to a machine whose contents are nested in another checkpoint, as ["machines", "server"] might. */
  constructor(file: string, catalogue: DeviceCatalogue, within: readonly string[] = []) {
    this.checkpoint = new Checkpoint(file, within.length ? undefined : KIND);
    try {
      const contents = within.reduce((record, name) => this.field(record, name, isRecord), this.checkpoint.contents);
      this.contents = contents;
      this.host = contents.host === undefined ? {} : this.field(contents, "host", isRecord);
      this.cpus = this.field(contents, "cpus", isNumber);
      this.setup = {
        definition: parseDefinition(this.field(contents, "definition", isText), `the platform in ${file}`, catalogue),
        memory: this.field(contents, "memory", isNumber),
        macs: this.field(contents, "macs", isAddresses),
        startDate: this.field(contents, "startDate", isNumber),
        boot: contents.boot === undefined ? undefined : this.readBoot(this.field(contents, "boot", isRecord)),
        // Its ROMs are among the devices' state, so it needs no files.
        firmware:
          contents.firmware === undefined
            ? undefined
            : { bios: "", order: this.field(this.field(contents, "firmware", isRecord), "order", isText) },
      };
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** RAM is checked as it arrives, so a machine that this refuses is of no further use. */
  restoreInto(machine: Machine): void {
    const { contents } = this;
    const extents = this.field(contents, "ram", isRecords).map((extent) => ({
      offset: this.field(extent, "offset", isNumber),
      bytes: this.field(extent, "bytes", isBulk),
    }));
    const deviceMemory = contents.deviceMemory === undefined ? 0 : this.field(contents, "deviceMemory", isNumber);
    try {
      machine.restore({
        processor: this.field(contents, "processor", isRecord) as CpuSnapshot,
        ram: { size: this.field(contents, "memory", isNumber) + deviceMemory, extents },
        fields: this.field(contents, "fields", isRecord) as SavedValue,
      });
    } catch (error) {
      if (!(error instanceof SavedStateError)) throw error;
      this.checkpoint.refuse(`${error.message} A later release of simlab may have written it`);
    }
  }

  close(): void {
    this.checkpoint.close();
  }

  private readBoot(boot: CheckpointRecord): DirectBoot {
    const kernel = this.field(boot, "kernel", (value) => isText(value) || isBulk(value));
    for (const source of Object.values(boot)) if (source instanceof StoredBulk) source.verify();
    return { ...boot, kernel };
  }

  private field<T>(record: CheckpointRecord, name: string, fits: (value: unknown) => value is T): T {
    const value = record[name];
    return fits(value) ? value : this.checkpoint.refuse(`its field "${name}" is missing or malformed`);
  }
}
