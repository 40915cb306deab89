import type { Access } from "../ir/builder.ts";
import type { Value } from "../wasm/value.ts";

/**
 * Accesses at small distances from one base, such as a run of pushes, share the first one's TLB check. Each of them
 * widens that check, in the code that is written already, to all the bytes that they cover. If those cross a page the
 * check fails and the interpreter takes over, so a window is kept narrow enough for that to be rare.
 */
export class Window {
  readonly #base: Value;
  readonly #first: number;
  readonly #writable: boolean;
  readonly #pointer: Value;
  readonly #widen: (before: number, bytes: number) => void;
  #start: number;
  #end: number;

  /** `widen` makes the check cover `bytes` bytes, starting `before` bytes below the first access. */
  constructor(
    linear: Value,
    bytes: number,
    access: Access,
    pointer: Value,
    widen: (before: number, bytes: number) => void,
  ) {
    [this.#base, this.#first] = split(linear);
    this.#start = this.#first;
    this.#end = this.#first + bytes;
    this.#writable = access !== "read";
    this.#pointer = pointer;
    this.#widen = widen;
  }

  /** The access's place in memory, if the window can take it in without spanning more than `widest` bytes. */
  admit(linear: Value, bytes: number, access: Access, widest: number): Value | undefined {
    const [base, distance] = split(linear);
    if (base !== this.#base || (access !== "read" && !this.#writable)) return undefined;
    const [start, end] = [Math.min(this.#start, distance), Math.max(this.#end, distance + bytes)];
    if (end - start > Math.max(widest, this.#end - this.#start)) return undefined;
    [this.#start, this.#end] = [start, end];
    this.#widen(this.#first - start, end - start);
    return this.#pointer.add(distance - this.#first);
  }
}

function split(linear: Value): [base: Value, distance: number] {
  const { addend } = linear;
  return typeof addend === "number" ? [linear.inputs[0], addend] : [linear, 0];
}
