/** The configuration channel that QEMU defined (fw_cfg), through which SeaBIOS learns about its machine. */
import {
  ascii,
  BIOS_HOOK_PORT,
  BOOT_DEVICES,
  type Board,
  type Device,
  deviceType,
  doubleWord,
  type FirmwareSetup,
  type FixedRegion,
  memoryRange,
  quadWord,
  Saveable,
  SavedStateError,
  type SavedValue,
  word,
} from "@simlab/machine";
import { handoverRom } from "./handover-rom.ts";
import { acpiFiles, fileName } from "./table-loader.ts";

const Port = { selector: 0x510, data: 0x511 } as const;
const Key = {
  signature: 0x00,
  features: 0x01,
  ramBytes: 0x03,
  processors: 0x05,
  mostProcessors: 0x0f,
  directory: 0x19,
  firstFile: 0x20,
  timerOnPin2: 0x8002,
} as const;
const PORTS_ONLY = 1;
const HANDOVER_FILE = "genroms/simlab.bin";

/** By key. They are saved, so that a checkpoint taken during the self-test does not depend on the release. */
class Items extends Saveable {
  byKey: Record<number, Uint8Array> = {};

  save(): SavedValue {
    return { ...this.byKey };
  }

  restore(saved: SavedValue, path: string): void {
    if (typeof saved !== "object" || !Object.values(saved).every((item) => item instanceof Uint8Array)) {
      throw new SavedStateError(path, "should hold byte arrays");
    }
    this.byKey = { ...(saved as Record<string, Uint8Array>) };
  }
}

class FirmwareConfig implements Device {
  readonly fields;
  readonly ports: FixedRegion[] = [
    {
      base: Port.selector,
      length: 1,
      read: () => 0,
      write: (_offset, _size, key) => Object.assign(this.fields, { key, position: 0 }),
    },
    { base: Port.data, length: 1, read: () => this.nextByte(), write() {} },
    { base: BIOS_HOOK_PORT, length: 1, read: () => 0, write: () => this.fields.handover.after(0) },
  ];

  constructor(private readonly board: Board) {
    const handover = board.clock.timer(() => {
      if (!board.loadKernel()) board.warn(`The firmware found nothing to boot. It tried: ${this.fields.tried}.`);
    });
    this.fields = { key: 0, position: 0, items: new Items(), handover, tried: "" };
  }

  reset(): void {
    Object.assign(this.fields, { key: 0, position: 0 }).handover.cancel();
  }

  installFirmware({ acpi, hasKernel, order }: FirmwareSetup): void {
    const { ramBytes, processor } = this.board;
    const files = Object.entries({
      "etc/e820": memoryRange(0, ramBytes),
      ...(acpi && acpiFiles(acpi)),
      // Unless it is named as the first, it is the last thing that firmware tries.
      [HANDOVER_FILE]: handoverRom(),
      ...(hasKernel && { bootorder: ascii(`/rom@${HANDOVER_FILE}\0`) }),
    });
    const directory = files.flatMap(([name, bytes], index) => [
      ...doubleWord(bytes.length).reverse(),
      ...word(Key.firstFile + index).reverse(),
      ...word(0),
      ...fileName(name),
    ]);
    const items: Record<number, number[]> = {
      [Key.signature]: ascii("QEMU"),
      [Key.features]: doubleWord(PORTS_ONLY),
      [Key.ramBytes]: quadWord(ramBytes),
      [Key.processors]: word(processor.cpus.length),
      [Key.mostProcessors]: word(processor.cpus.length),
      [Key.timerOnPin2]: doubleWord(1),
      [Key.directory]: [...doubleWord(files.length).reverse(), ...directory],
      ...Object.fromEntries(files.map(([, bytes], index) => [Key.firstFile + index, bytes])),
    };
    this.fields.items.byKey = Object.fromEntries(
      Object.entries(items).map(([key, item]) => [key, Uint8Array.from(item)]),
    );
    this.fields.tried = order.map((letter) => BOOT_DEVICES[letter]).join(", ");
  }

  private nextByte(): number {
    const { fields } = this;
    return fields.items.byKey[fields.key]?.[fields.position++] ?? 0;
  }
}

export const firmwareConfig = deviceType({}, (board) => new FirmwareConfig(board));
