/** ACPI tables: how a kernel finds the interrupt controllers, the PCI bus and the power switch (ACPI 6.4, 5.2). */
import { type PciBus, pciInterruptLine } from "../buses/pci.ts";
import { alignUp } from "../memory-size.ts";
import * as aml from "./aml.ts";
import { type FirmwarePlan, wiredIndex } from "./firmware-plan.ts";
import { ACPI_ADDRESS, PCI_MEMORY } from "./layout.ts";
import { ascii, doubleWord, quadWord, word } from "./little-endian.ts";

type Power = NonNullable<FirmwarePlan["power"]>;

const OEM = "SIMLAB";
const HEADER_BYTES = 36;
const HEADER_CHECKSUM = 9;
const ROOT_POINTER_CHECKSUM = 8;
const FACS_BYTES = 64;
const TABLE_ALIGNMENT = 64;

/** The bytes to put at `ACPI_ADDRESS`, beginning with the root pointer. */
export function acpiTables(plan: FirmwarePlan, power: Power, pci: PciBus): Uint8Array {
  const image: number[] = zeros(TABLE_ALIGNMENT);
  const place = (bytes: number[]): number => {
    const address = ACPI_ADDRESS + image.length;
    image.push(...bytes, ...zeros(alignUp(bytes.length, TABLE_ALIGNMENT) - bytes.length));
    return address;
  };
  const facs = place([...ascii("FACS"), ...doubleWord(FACS_BYTES), ...zeros(FACS_BYTES - 8)]);
  const dsdt = place(table("DSDT", 2, definitionBlock(plan, power, pci)));
  const tables = [
    place(table("FACP", 3, fixedDescription(plan, power, facs, dsdt))),
    place(table("APIC", 1, interruptControllers(plan, power))),
  ];
  const rsdt = place(table("RSDT", 1, tables.flatMap(doubleWord)));
  const bytes = Uint8Array.from(image);
  bytes.set(withChecksum([...ascii("RSD PTR "), 0, ...ascii(OEM), 0, ...doubleWord(rsdt)], ROOT_POINTER_CHECKSUM));
  return bytes;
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
const BootFlag = { legacyDevices: 1, noVga: 4, noMsi: 8, noRtc: 0x20 } as const;
const FadtFlag = { wbinvd: 1, haltState: 4, noSleepButton: 0x20, noRtcWake: 0x40, resetRegister: 0x400 } as const;
const NO_SUCH_SLEEP_LATENCY = 0xfff;
const BYTE_IN_PORT_SPACE = [1, 8, 0, 1];

function fixedDescription(plan: FirmwarePlan, power: Power, facs: number, dsdt: number): number[] {
  const { resetRegister, centuryRegister } = plan;
  // Leaving out the flag for an 8042 spares the kernel a slow search for one.
  const bootFlags = BootFlag.legacyDevices | BootFlag.noVga | BootFlag.noMsi | (centuryRegister ? 0 : BootFlag.noRtc);
  const flags = FadtFlag.wbinvd | FadtFlag.haltState | FadtFlag.noSleepButton | FadtFlag.noRtcWake;
  const fields: Record<string, [offset: number, bytes: number[]]> = {
    FIRMWARE_CTRL: [36, doubleWord(facs)],
    DSDT: [40, doubleWord(dsdt)],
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

/** PNP0A03, in EISA's compressed form. */
const PCI_HOST_ID = 0x030ad041;
const PCI_CONFIG_PORTS = { start: 0xcf8, end: 0xd00 } as const;
const ALL_FUNCTIONS = 0xffff;

function definitionBlock(plan: FirmwarePlan, power: Power, pci: PciBus): number[] {
  const softOff = aml.name("_S5", aml.list([power.softOffType, power.softOffType, 0, 0].map(aml.integer)));
  if (!plan.hasPciHost) return softOff;
  const slots = [...pci.functions.values()].flatMap(({ declaration }) =>
    declaration.interrupts ? declaration.slot : [],
  );
  const routes = (numbers: readonly number[]): aml.Term =>
    aml.list(
      slots
        .map((slot) => [slot * 0x10000 + ALL_FUNCTIONS, 0, 0, numbers[pciInterruptLine(slot, 0)] ?? -1])
        .filter((route) => !route.includes(-1))
        .map((route) => aml.list(route.map(aml.integer))),
    );
  const apicPins = pci.lines.map((line) => wiredIndex(plan.ioApic?.pins, line));
  // The kernel says through _PIC whether it uses the I/O APIC. Empty routing tables would draw its warning.
  const routing = [
    aml.name("PRTA", routes(apicPins)),
    aml.name("PRTP", routes(plan.pciInterrupts ?? [])),
    aml.method("_PRT", 0, aml.when(aml.path("APIC"), aml.result(aml.path("PRTA"))), aml.result(aml.path("PRTP"))),
  ];
  const windows = aml.resources(
    aml.window("buses", 0, 0x100),
    aml.window("ports", 0, PCI_CONFIG_PORTS.start),
    aml.window("ports", PCI_CONFIG_PORTS.end, 0x10000),
    aml.window("memory", PCI_MEMORY.start, PCI_MEMORY.end),
  );
  const identity = [aml.name("_HID", aml.integer(PCI_HOST_ID)), aml.name("_UID", aml.integer(0))];
  return [
    ...softOff,
    ...aml.name("APIC", aml.integer(0)),
    ...aml.method("_PIC", 1, aml.store(aml.FIRST_ARGUMENT, "APIC")),
    ...aml.scope("_SB", aml.device("PCI0", ...identity, aml.name("_CRS", windows), ...(slots.length ? routing : []))),
  ];
}
