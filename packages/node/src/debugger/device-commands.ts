import type { AccessSize } from "@simlab/cpu";
import { InputError, type PciFunction } from "@simlab/machine";
import { type DebugCommand, UNIT_BYTES } from "./command.ts";
import type { Debugger } from "./debugger.ts";
import { hex } from "./numbers.ts";
import type { Operands } from "./operands.ts";

const CONFIG_BYTES = 256;
const ROW_BYTES = 16;
const FUNCTIONS_PER_SLOT = 8;

const sizeOf = (letter: string, usual: AccessSize): AccessSize => (letter ? (UNIT_BYTES[letter] as AccessSize) : usual);

/** Reached directly, since the guest may be between its write to CF8 and its access to CFC. */
function pciFunction({ target }: Debugger, operands: Operands): PciFunction {
  const [bus, slot, number] = ["bus", "device", "function"].map((what) => Number(operands.value(what, 1)));
  const found = bus === 0 && number < FUNCTIONS_PER_SLOT && target.machine.pci.find(slot * FUNCTIONS_PER_SLOT + number);
  if (!found) throw new InputError(`There is no PCI function at ${hex(bus, 1)}:${hex(slot, 1)}.${hex(number)}.`);
  return found;
}

function accessConfig(session: Debugger, operands: Operands, [direction, letter]: string): string {
  const size = sizeOf(letter, 4);
  const target = pciFunction(session, operands);
  const offset = Number(operands.value("offset", 1));
  const value = direction === "w" ? Number(operands.value("value", size)) : undefined;
  operands.end();
  if (offset % size) throw new InputError(`The offset of an access of ${size} bytes must be a multiple of ${size}.`);
  if (value !== undefined) target.write(offset, size, value);
  return hex(target.read(offset, size) >>> 0, size);
}

function showConfig(session: Debugger, operands: Operands): string {
  const target = pciFunction(session, operands);
  operands.end();
  const row = (start: number): string =>
    `${hex(start, 1)}: ${Array.from({ length: ROW_BYTES }, (_, at) => hex(target.read(start + at, 1), 1)).join(" ")}`;
  return Array.from({ length: CONFIG_BYTES / ROW_BYTES }, (_, index) => row(index * ROW_BYTES)).join("\n");
}

export const DEVICE_COMMANDS: readonly DebugCommand[] = [
  {
    name: "i([bwd]?)",
    syntax: "i[b|w|d] PORT",
    summary: "Reads a port.",
    run({ target }, operands, letter) {
      const [size, port] = [sizeOf(letter, 1), Number(operands.value("port", 2))];
      operands.end();
      return hex(target.machine.ports.read(port, size), size);
    },
  },
  {
    name: "o([bwd]?)",
    syntax: "o[b|w|d] PORT VALUE",
    summary: "Writes to a port.",
    run({ target }, operands, letter) {
      const size = sizeOf(letter, 1);
      const [port, value] = [operands.value("port", 2), operands.value("value", size)].map(Number);
      operands.end();
      target.machine.ports.write(port, size, value);
    },
  },
  {
    name: "c([rw][bwd]?)",
    syntax: "cr|cw[b|w|d] BUS DEVICE FUNCTION OFFSET [VALUE]",
    summary: "Reads or writes PCI configuration space.",
    run: accessConfig,
  },
  { name: "s", syntax: "s BUS DEVICE FUNCTION", summary: "Dumps a PCI function's configuration.", run: showConfig },
];
