/** The DSDT's contents: the soft-off state, the PCI bus and the devices that a kernel cannot find by itself. */
import { type PciBus, pciInterruptLine } from "../buses/pci.ts";
import * as aml from "./aml.ts";
import { type FirmwarePlan, type Power, wiredIndex } from "./firmware-plan.ts";
import { PCI_MEMORY } from "./layout.ts";

/** PNP0A03, PNP0303 and PNP0F13, in EISA's compressed form. */
const HardwareId = { pciHost: 0x030ad041, keyboard: 0x0303d041, mouse: 0x130fd041 } as const;
const VIDEO_MEMORY = { start: 0xa0000, end: 0xc0000 } as const;
const PCI_CONFIG_PORTS = { start: 0xcf8, end: 0xd00 } as const;
const ALL_FUNCTIONS = 0xffff;

function inputDevices({ ps2, isaInterrupts }: FirmwarePlan): aml.Term[] {
  if (!ps2) return [];
  const device = (label: string, kind: "keyboard" | "mouse", ports: readonly number[]): aml.Term => {
    const irq = wiredIndex(isaInterrupts, ps2[kind]);
    const resources = aml.resources(...ports.map(aml.port), ...(irq < 0 ? [] : [aml.interrupt(irq)]));
    return aml.device(label, aml.name("_HID", aml.integer(HardwareId[kind])), aml.name("_CRS", resources));
  };
  return [device("KBD", "keyboard", ps2.ports), device("MOU", "mouse", [])];
}

export function definitionBlock(plan: FirmwarePlan, power: Power, pci: PciBus): number[] {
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
    plan.hasVga ? aml.window("memory", VIDEO_MEMORY.start, VIDEO_MEMORY.end) : [],
    aml.window("memory", PCI_MEMORY.start, PCI_MEMORY.end),
  );
  const identity = [aml.name("_HID", aml.integer(HardwareId.pciHost)), aml.name("_UID", aml.integer(0))];
  return [
    ...softOff,
    ...aml.name("APIC", aml.integer(0)),
    ...aml.method("_PIC", 1, aml.store(aml.FIRST_ARGUMENT, "APIC")),
    ...aml.scope(
      "_SB",
      aml.device(
        "PCI0",
        ...identity,
        aml.name("_CRS", windows),
        ...(slots.length ? routing : []),
        ...inputDevices(plan),
      ),
    ),
  ];
}
