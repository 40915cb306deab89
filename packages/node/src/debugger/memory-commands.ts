import type { AccessSize } from "@simlab/cpu";
import { InputError } from "@simlab/machine";
import { type DebugCommand, UNIT_BYTES } from "./command.ts";
import type { Debugger } from "./debugger.ts";
import { disassemble, fetchCode, listingLine } from "./disassembler.ts";
import { fromLittleEndian, hex, hexAddress, toLittleEndian } from "./numbers.ts";
import type { Operands, Place } from "./operands.ts";

const ROW_BYTES = 16;
const USUAL_DUMP = 128;
const USUAL_INSTRUCTIONS = 8;
const LONGEST_LISTING = 2 ** 20;
const LONGEST_FILL = 2 ** 28;
const LONGEST_SEARCH = 2 ** 32;
const MOST_MATCHES = 1000;
const PAGE_BYTES = 4096;
const WIDEST_DEVICE_ACCESS = 4;

const after = ({ space, address }: Place, bytes: number): Place => ({
  space,
  address: BigInt.asUintN(64, address + BigInt(bytes)),
});

/** The physical addresses of the pieces in which a device would see this unit, or none if no device is there. */
function devicePieces({ cpu, target }: Debugger, place: Place, unit: number): { at: number; size: AccessSize }[] {
  const first = cpu.inspector.translate(place.space, place.address);
  if (first === undefined || target.machine.mappedRegisters.ownerAt(first) === undefined) return [];
  const size = Math.min(unit, WIDEST_DEVICE_ACCESS) as AccessSize;
  return Array.from({ length: unit / size }, (_, index) => ({ at: first + index * size, size }));
}

function readUnit(session: Debugger, place: Place, unit: number): Buffer | undefined {
  const stored = session.cpu.inspector.read(place.space, place.address, unit);
  if (stored.length === unit) return stored;
  const bus = session.target.machine.mappedRegisters;
  const pieces = devicePieces(session, place, unit).map(({ at, size }) =>
    toLittleEndian(BigInt(bus.read(at, size)), size),
  );
  return pieces.length > 0 ? Buffer.concat(pieces) : undefined;
}

/** All to RAM or all to a device, or else nothing. */
function write(session: Debugger, start: Place, bytes: Buffer, unit: number): void {
  if (session.cpu.inspector.write(start.space, start.address, bytes)) return;
  const pieces: ReturnType<typeof devicePieces> = [];
  for (let done = 0; done < bytes.length; done += unit) {
    const more = devicePieces(session, after(start, done), unit);
    if (more.length === 0)
      throw new InputError(`Nothing was written: not all from ${start.space} ${hexAddress(start.address)} is RAM.`);
    pieces.push(...more);
  }
  for (const [index, { at, size }] of pieces.entries())
    session.target.machine.mappedRegisters.write(at, size, bytes.readUIntLE(index * size, size));
}

export function dumpRows(session: Debugger, start: Place, length = USUAL_DUMP): string {
  const { unit } = session;
  const rows: string[] = [];
  for (let row = 0; row < length; row += ROW_BYTES) {
    const count = Math.ceil(Math.min(ROW_BYTES, length - row) / unit);
    const units = Array.from({ length: count }, (_, at) => readUnit(session, after(start, row + at * unit), unit));
    const values = units.map((bytes) => (bytes ? hex(fromLittleEndian(bytes), unit) : "??".repeat(unit))).join(" ");
    const text = units.map((bytes) => bytes?.toString("latin1").replace(/[^ -~]/g, ".") ?? "?".repeat(unit)).join("");
    rows.push(
      `${hexAddress(after(start, row).address)}  ${values.padEnd((ROW_BYTES / unit) * (2 * unit + 1))} ${text}`,
    );
  }
  return rows.join("\n");
}

function unitOf(session: Debugger, variant: string): number {
  session.unit = UNIT_BYTES[variant] ?? session.unit;
  return session.unit;
}

function dump(session: Debugger, operands: Operands, variant: string): string {
  const start = operands.isEmpty ? session.dumped.next : operands.place("physical");
  const length = operands.isEmpty ? USUAL_DUMP : operands.length(start, LONGEST_LISTING);
  operands.end();
  unitOf(session, variant);
  session.dumped = { start, next: after(start, length) };
  return dumpRows(session, start, length);
}

function edit(session: Debugger, operands: Operands, variant: string): void {
  const unit = unitOf(session, variant);
  const start = operands.place("physical");
  const values: Buffer[] = [];
  do values.push(toLittleEndian(operands.value("value", unit), unit));
  while (!operands.isEmpty);
  write(session, start, Buffer.concat(values), unit);
}

function fill(session: Debugger, operands: Operands, variant: string): void {
  const unit = unitOf(session, variant);
  const start = operands.place("physical");
  const length = operands.length(start, LONGEST_FILL);
  const value = toLittleEndian(operands.value("value", unit), unit);
  operands.end();
  if (length % unit) throw new InputError(`A range of ${length} bytes does not hold whole values of ${unit} bytes.`);
  write(session, start, Buffer.alloc(length, value), unit);
}

/** Bytes if every word is one, and otherwise text. */
function readPattern(operands: Operands): Buffer {
  const words = operands.rest();
  const pattern = words.every((word) => /^(0x)?[\da-f]{1,2}$/i.test(word))
    ? Buffer.from(words.map((word) => Number.parseInt(word, 16)))
    : Buffer.from(words.join(" ").replace(/^"(.*)"$/s, "$1"));
  if (pattern.length === 0) throw new InputError("The pattern is missing.");
  return pattern;
}

function search({ cpu }: Debugger, operands: Operands, variant: string): string {
  const ignoresCase = operands.accept(/^noncase$/i) !== undefined;
  const fold = (bytes: Buffer): string =>
    ignoresCase ? bytes.toString("latin1").replace(/[A-Z]+/g, (run) => run.toLowerCase()) : bytes.toString("latin1");
  const start = operands.place("physical");
  const length = operands.length(start, LONGEST_SEARCH);
  const pattern = fold(readPattern(operands));
  const most = variant === "1" ? 1 : MOST_MATCHES;
  const found: string[] = [];
  for (let done = 0, count: number; done < length && found.length < most; done += count) {
    const { space, address } = after(start, done);
    count = PAGE_BYTES - Number(address % BigInt(PAGE_BYTES));
    const text = fold(cpu.inspector.read(space, address, Math.min(count + pattern.length - 1, length - done)));
    for (let at = text.indexOf(pattern); at >= 0 && found.length < most; at = text.indexOf(pattern, at + 1))
      found.push(hexAddress(address + BigInt(at)));
  }
  if (found.length === MOST_MATCHES) found.push(`The search ended at ${MOST_MATCHES} matches.`);
  return found.join("\n") || "Not found.";
}

/** Goes on from the last listing, unless the CPU has moved since. */
export function unassemble(session: Debugger, operands: Operands): string {
  const { cpu, symbols, listed } = session;
  const here: Place = { space: "linear", address: cpu.inspector.codeAddress };
  const following = listed?.from === here.address ? listed.next : here;
  let place = operands.isEmpty ? following : operands.place("linear");
  const counted = operands.accept(/^l(\d.*)?$/i);
  const bytes = counted || operands.isEmpty ? Number.POSITIVE_INFINITY : operands.length(place, LONGEST_LISTING);
  const usual = Number.isFinite(bytes) ? bytes : USUAL_INSTRUCTIONS;
  const count = counted ? operands.count("length", 1, LONGEST_LISTING, counted[1]) : usual;
  operands.end();
  const lines: string[] = [];
  for (let done = 0; done < bytes && lines.length < count; ) {
    const code = fetchCode(cpu, place.address, place.space);
    const instruction = disassemble(code);
    lines.push(listingLine(code, symbols, instruction));
    if (code.bytes.length === 0) break;
    done += instruction.length;
    place = after(place, instruction.length);
  }
  session.listed = { from: here.address, next: place };
  return lines.join("\n");
}

export const MEMORY_COMMANDS: readonly DebugCommand[] = [
  { name: "d([bwdq]?)", syntax: "d[b|w|d|q] [RANGE]", summary: "Dumps memory.", run: dump },
  { name: "e([bwdq]?)", syntax: "e[b|w|d|q] ADDRESS VALUE...", summary: "Writes to memory.", run: edit },
  { name: "f([bwdq]?)", syntax: "f[b|w|d|q] RANGE VALUE", summary: "Fills memory.", run: fill },
  {
    name: "q([a1])",
    syntax: "qa|q1 [noncase] RANGE PATTERN",
    summary: "Finds all matches, or the first, of bytes or text.",
    run: search,
  },
  { name: "u", syntax: "u [RANGE]", summary: "Disassembles. L counts instructions.", run: unassemble },
];
