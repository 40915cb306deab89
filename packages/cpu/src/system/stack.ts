import { REQUEST } from "../mmu/mmu.ts";
import { RBP, RDI, RSP, SEGMENT, SS } from "../state/architecture.ts";
import type { Core } from "./core.ts";

/** A run of pushes or pops on the current stack. RSP moves only at `commit`, so a fault on the way changes nothing. */
export class Stack {
  readonly #core: Core;
  readonly #size: number;
  readonly bits: number;
  pointer: bigint;

  /** `size` is an element's, in bytes. */
  constructor(core: Core, size: number) {
    const { state } = core;
    this.#core = core;
    this.#size = size;
    this.bits = state.is64 ? 64 : state.attributes(SS) & SEGMENT.BIG ? 32 : 16;
    this.pointer = BigInt.asUintN(this.bits, state.register(RSP));
  }

  move(bytes: number): void {
    this.pointer = BigInt.asUintN(this.bits, this.pointer + BigInt(bytes));
  }

  push(value: bigint | number): void {
    this.move(-this.#size);
    this.#core.memory.write(SS, this.pointer, this.#size, BigInt(value));
  }

  /** Also commits. */
  pushAll(values: readonly (bigint | number)[]): void {
    for (const value of values) this.push(value);
    this.commit();
  }

  pop(): bigint {
    const value = this.#core.memory.read(SS, this.pointer, this.#size);
    this.move(this.#size);
    return value;
  }

  popSelector(): number {
    return Number(this.pop() & 0xffffn);
  }

  commit(): void {
    this.#core.state.setRegister(RSP, this.pointer, this.bits);
  }
}

export function pushAll(core: Core, size: bigint): void {
  new Stack(core, Number(size)).pushAll([...core.state.quads.subarray(0, RDI + 1)]);
}

export function popAll(core: Core, size: bigint): void {
  const stack = new Stack(core, Number(size));
  const values = Array.from({ length: RDI + 1 }, () => stack.pop()).reverse();
  values.forEach((value, register) => {
    if (register !== RSP) core.state.setRegister(register, value, Number(size) * 8);
  });
  stack.commit();
}

export function enterFrame(core: Core, size: bigint, localBytes: bigint, nesting: bigint): void {
  const { state, memory } = core;
  const stack = new Stack(core, Number(size));
  const levels = nesting & 31n;
  stack.push(state.register(RBP));
  const frame = stack.bits === 16 ? (state.register(RSP) & ~0xffffn) | stack.pointer : stack.pointer;
  for (let level = 1n; level < levels; level++) {
    stack.push(memory.read(SS, BigInt.asUintN(stack.bits, state.register(RBP) - level * size), Number(size)));
  }
  if (levels > 0n) stack.push(frame);
  stack.move(-Number(localBytes));
  // Nothing is stored at the new top of the stack, but it must be writable.
  memory.locate(memory.linear(SS, stack.pointer, Number(size), true), 1, REQUEST.WRITE, state.privilege, SS);
  state.setRegister(RBP, frame, Number(size) * 8);
  stack.commit();
}
