// The parts that filters are compiled to: functions of a frame.

export type Predicate = (frame: Uint8Array) => boolean;
export type Value = (frame: Uint8Array) => number;

/** As in BPF, a read past the end or a division by zero rejects the frame outright, even under `not`. */
export const REJECTED = new Error("the frame is rejected");

/** Reads a big-endian field of 1, 2 or 4 bytes. */
export function load(frame: Uint8Array, offset: number, size: number): number {
  if (offset + size > frame.length) throw REJECTED;
  let value = 0;
  for (let index = 0; index < size; index++) value = value * 256 + frame[offset + index];
  return value;
}

export function all(...parts: Predicate[]): Predicate {
  return parts.reduce((left, right) => (frame) => left(frame) && right(frame));
}

export function any(...parts: Predicate[]): Predicate {
  return parts.reduce((left, right) => (frame) => left(frame) || right(frame));
}

export function not(part: Predicate): Predicate {
  return (frame) => !part(frame);
}

export function fieldIs(offset: number, size: number, value: number): Predicate {
  return (frame) => load(frame, offset, size) === value;
}

export function bytesAre(offset: number, bytes: readonly number[], mask?: readonly number[]): Predicate {
  return (frame) => bytes.every((byte, index) => (load(frame, offset + index, 1) & (mask?.[index] ?? 0xff)) === byte);
}
