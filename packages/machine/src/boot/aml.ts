/** The few terms of ACPI Machine Language that our DSDT needs (ACPI 6.4, chapter 20), and resource descriptors (6.4). */
import { ascii, doubleWord, littleEndian, word } from "./little-endian.ts";

export type Term = number[];

const Opcode = {
  name: 0x08,
  byte: 0x0a,
  doubleWord: 0x0c,
  scope: 0x10,
  buffer: 0x11,
  package: 0x12,
  method: 0x14,
  extended: 0x5b,
  store: 0x70,
  device: 0x82,
  if: 0xa0,
  return: 0xa4,
} as const;

export const FIRST_ARGUMENT: Term = [0x68];

/** The length counts its own bytes. Its first byte holds the low four bits and the number of bytes that follow. */
function withLength(...parts: Term[]): Term {
  const body = parts.flat();
  if (body.length < 0x3f) return [body.length + 1, ...body];
  const following = body.length + 2 < 0x1000 ? 1 : 2;
  const length = body.length + 1 + following;
  return [(following << 6) | (length & 0xf), ...littleEndian(length >> 4, following), ...body];
}

export const path = (name: string): Term => ascii(name.padEnd(4, "_"));
export const integer = (value: number): Term =>
  value < 0x100 ? [Opcode.byte, value] : [Opcode.doubleWord, ...doubleWord(value)];
export const name = (label: string, value: Term): Term => [Opcode.name, ...path(label), ...value];
export const list = (items: Term[]): Term => [Opcode.package, ...withLength([items.length], ...items)];
export const scope = (label: string, ...body: Term[]): Term => [Opcode.scope, ...withLength(path(label), ...body)];
export const store = (value: Term, label: string): Term => [Opcode.store, ...value, ...path(label)];
export const when = (condition: Term, ...body: Term[]): Term => [Opcode.if, ...withLength(condition, ...body)];
export const result = (value: Term): Term => [Opcode.return, ...value];

export function device(label: string, ...body: Term[]): Term {
  return [Opcode.extended, Opcode.device, ...withLength(path(label), ...body)];
}

export function method(label: string, argumentCount: number, ...body: Term[]): Term {
  return [Opcode.method, ...withLength(path(label), [argumentCount], ...body)];
}

const END_TAG = [0x79, 0];
const WORD_ADDRESS_SPACE = 0x88;
const DOUBLE_WORD_ADDRESS_SPACE = 0x87;
const FIXED_PRODUCER = 0x0c;
const WINDOW_KINDS = {
  memory: { type: 0, flags: 1, size: 4, tag: DOUBLE_WORD_ADDRESS_SPACE },
  ports: { type: 1, flags: 3, size: 2, tag: WORD_ADDRESS_SPACE },
  buses: { type: 2, flags: 0, size: 2, tag: WORD_ADDRESS_SPACE },
} as const;

const FIXED_PORT = 0x47;
const DECODES_16_BITS = 1;
const IRQ_MASK = 0x22;

export const port = (number: number): Term => [FIXED_PORT, DECODES_16_BITS, ...word(number), ...word(number), 1, 1];
export const interrupt = (irq: number): Term => [IRQ_MASK, ...word(1 << irq)];

/** A range that a bridge passes on. `end` is exclusive. */
export function window(kind: keyof typeof WINDOW_KINDS, start: number, end: number): Term {
  const { type, flags, size, tag } = WINDOW_KINDS[kind];
  const [granularity, translation] = [0, 0];
  const range = [granularity, start, end - 1, translation, end - start].flatMap((value) => littleEndian(value, size));
  const body = [type, FIXED_PRODUCER, flags, ...range];
  return [tag, ...word(body.length), ...body];
}

export function resources(...descriptors: Term[]): Term {
  const body = [...descriptors.flat(), ...END_TAG];
  return [Opcode.buffer, ...withLength(integer(body.length), body)];
}
