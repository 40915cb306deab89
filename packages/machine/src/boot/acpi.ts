/** ACPI tables: how a kernel finds the interrupt controllers, the PCI bus and the power switch (ACPI 6.4, 5.2). */
import type { PciBus } from "../buses/pci.ts";
import { alignUp } from "../memory-size.ts";
import { definitionBlock } from "./dsdt.ts";
import { type FirmwarePlan, type Power, wiredIndex } from "./firmware-plan.ts";
import { ascii, doubleWord, quadWord, word } from "./little-endian.ts";

const OEM = "SIMLAB";
const HEADER_BYTES = 36;
const HEADER_CHECKSUM = 9;
const ROOT_POINTER_CHECKSUM = 8;
const FACS_BYTES = 64;
const TABLE_ALIGNMENT = 64;
const ROOT_POINTER_BYTES = 20;
const ROOT_POINTER_ADDRESS = 16;
const FadtPointer = { facs: 36, dsdt: 40 } as const;

/** The root pointer and then the tables, with what firmware must know to move them. All places are offsets. */
export interface AcpiImage {
  readonly bytes: Uint8Array;
  readonly root: { readonly length: number; readonly pointer: number; readonly checksum: number };
  /** Where the tables hold 32-bit addresses of each other. */
  readonly pointers: readonly number[];
  readonly checksums: readonly { readonly start: number; readonly length: number; readonly checksum: number }[];
}

export function acpiImage(plan: FirmwarePlan, power: Power, pci: PciBus, base: number): AcpiImage {
  const image: number[] = zeros(TABLE_ALIGNMENT);
  const checksums: AcpiImage["checksums"][number][] = [];
  const place = (bytes: number[], hasChecksum = true): number => {
    const start = image.length;
    if (hasChecksum) checksums.push({ start, length: bytes.length, checksum: start + HEADER_CHECKSUM });
    image.push(...bytes, ...zeros(alignUp(bytes.length, TABLE_ALIGNMENT) - bytes.length));
    return base + start;
  };
  const facs = place([...ascii("FACS"), ...doubleWord(FACS_BYTES), ...zeros(FACS_BYTES - 8)], false);
  const dsdt = place(table("DSDT", 2, definitionBlock(plan, power, pci)));
  const fadt = place(table("FACP", 3, fixedDescription(plan, power, facs, dsdt)));
  const tables = [fadt, place(table("APIC", 1, interruptControllers(plan, power)))];
  if (plan.hpet) tables.push(place(table("HPET", 1, eventTimer(plan.hpet))));
  const rsdt = place(table("RSDT", 1, tables.flatMap(doubleWord)));
  const bytes = Uint8Array.from(image);
  bytes.set(withChecksum([...ascii("RSD PTR "), 0, ...ascii(OEM), 0, ...doubleWord(rsdt)], ROOT_POINTER_CHECKSUM));
  const pointers = [
    ...Object.values(FadtPointer).map((field) => fadt - base + field),
    ...tables.map((_, index) => rsdt - base + HEADER_BYTES + index * 4),
  ];
  const root = { length: ROOT_POINTER_BYTES, pointer: ROOT_POINTER_ADDRESS, checksum: ROOT_POINTER_CHECKSUM };
  return { bytes, root, pointers, checksums };
}

function zeros(count: number): number[] {
  return new Array<number>(count).fill(0);
}

function withChecksum(bytes: number[], position: number): number[] {
  return bytes.with(position, -bytes.reduce((sum, byte) => sum + byte, 0) & 0xff);
}

function table(signature: string, revision: number, body: number[]): number[] {
  const origin = [...ascii(`${OEM}${OEM}PC`), ...doubleWord(1), ...ascii("SLAB"), ...doubleWord(1)];
  const header = [...ascii(signature), ...doubleWord(HEADER_BYTES + body.length), revision, 0, ...origin];
  return withChecksum([...header, ...body], HEADER_CHECKSUM);
}

const FADT_BYTES = 244;
const BootFlag = { legacyDevices: 1, i8042: 2, noVga: 4, noMsi: 8, noRtc: 0x20 } as const;
const FadtFlag = { wbinvd: 1, haltState: 4, noSleepButton: 0x20, noRtcWake: 0x40, resetRegister: 0x400 } as const;
const NO_SUCH_SLEEP_LATENCY = 0xfff;
const BYTE_IN_PORT_SPACE = [1, 8, 0, 1];

function fixedDescription(plan: FirmwarePlan, power: Power, facs: number, dsdt: number): number[] {
  const { resetRegister, centuryRegister } = plan;
  // Leaving out the flag for an 8042 spares the kernel a slow search for one.
  const bootFlags =
    BootFlag.legacyDevices |
    (plan.ps2 ? BootFlag.i8042 : 0) |
    (plan.hasVga ? 0 : BootFlag.noVga) |
    BootFlag.noMsi |
    (centuryRegister ? 0 : BootFlag.noRtc);
  const flags = FadtFlag.wbinvd | FadtFlag.haltState | FadtFlag.noSleepButton | FadtFlag.noRtcWake;
  const fields: Record<string, [offset: number, bytes: number[]]> = {
    FIRMWARE_CTRL: [FadtPointer.facs, doubleWord(facs)],
    DSDT: [FadtPointer.dsdt, doubleWord(dsdt)],
    SCI_INT: [46, word(Math.max(wiredIndex(plan.isaInterrupts, power.sci), 0))],
    PM1a_EVT_BLK: [56, doubleWord(power.eventPort)],
    PM1a_CNT_BLK: [64, doubleWord(power.controlPort)],
    PM_TMR_BLK: [76, doubleWord(power.timerPort)],
    PM1_EVT_LEN: [88, [4]],
    PM1_CNT_LEN: [89, [2]],
    PM_TMR_LEN: [91, [4]],
    P_LVL2_LAT: [96, word(NO_SUCH_SLEEP_LATENCY)],
    P_LVL3_LAT: [98, word(NO_SUCH_SLEEP_LATENCY)],
    CENTURY: [108, [centuryRegister ?? 0]],
    IAPC_BOOT_ARCH: [109, word(bootFlags)],
    Flags: [112, doubleWord(flags | (resetRegister ? FadtFlag.resetRegister : 0))],
    RESET_REG: [116, resetRegister ? [...BYTE_IN_PORT_SPACE, ...quadWord(resetRegister.port)] : []],
    RESET_VALUE: [128, [resetRegister?.value ?? 0]],
  };
  const body = new Uint8Array(FADT_BYTES - HEADER_BYTES);
  for (const [offset, bytes] of Object.values(fields)) body.set(bytes, offset - HEADER_BYTES);
  return [...body];
}

const MadtEntry = { processor: 0, ioApic: 1, override: 2, localNmi: 4 } as const;
const ENABLED = 1;
const LEVEL_ACTIVE_HIGH = 0xd;
const ALL_PROCESSORS = 0xff;
const NMI_PIN = 1;

function interruptControllers(
  { cpus = 1, localApicAddress, ioApic, isaInterrupts }: FirmwarePlan,
  power: Power,
): number[] {
  const entry = (type: number, ...body: number[]): number[] => [type, body.length + 2, ...body];
  const overrides = (isaInterrupts ?? []).flatMap(({ drivers }, irq) => {
    const pin = drivers.length ? wiredIndex(ioApic?.pins, drivers[0]) : -1;
    const isSci = drivers.includes(power.sci);
    if (pin < 0 || (pin === irq && !isSci)) return [];
    return entry(MadtEntry.override, 0, irq, ...doubleWord(pin), ...word(isSci ? LEVEL_ACTIVE_HIGH : 0));
  });
  return [
    ...doubleWord(localApicAddress ?? 0),
    ...doubleWord(isaInterrupts ? ENABLED : 0),
    ...Array.from({ length: cpus }, (_, cpu) => entry(MadtEntry.processor, cpu, cpu, ...doubleWord(ENABLED))).flat(),
    ...(ioApic ? entry(MadtEntry.ioApic, ioApic.id, 0, ...doubleWord(ioApic.address), ...doubleWord(0)) : []),
    ...overrides,
    ...entry(MadtEntry.localNmi, ALL_PROCESSORS, ...word(0), NMI_PIN),
  ];
}

const QUAD_WORD_IN_MEMORY = [0, 64, 0, 0];
const SHORTEST_PERIODIC_TICKS = 128;

function eventTimer({ id, address }: NonNullable<FirmwarePlan["hpet"]>): number[] {
  const [number, protection] = [0, 0];
  return [
    ...doubleWord(id),
    ...QUAD_WORD_IN_MEMORY,
    ...quadWord(address),
    number,
    ...word(SHORTEST_PERIODIC_TICKS),
    protection,
  ];
}
