import { FLAG_LEFT, FLAG_RECIPE } from "../state/layout.ts";
import type { FunctionBuilder } from "../wasm/function.ts";
import type { ValueType } from "../wasm/opcodes.ts";
import type { Value } from "../wasm/value.ts";

import type { Window } from "./windows.ts";

interface Slot {
  readonly address: number;
  readonly value: Value;
  /** Memory does not have this value yet. */
  readonly dirty: boolean;
}

export type Part = "registers" | "flags" | "all";

const isFlag = (address: number): boolean => address >= FLAG_LEFT && address <= FLAG_RECIPE;

/** The fields of the processor's state that compiled code holds in locals, at the point being written. */
export class HeldState {
  readonly #code: FunctionBuilder;
  #slots: Slot[] = [];
  /** The TLB checks that have passed. */
  windows: readonly Window[] = [];

  constructor(code: FunctionBuilder) {
    this.#code = code;
  }

  get(address: number, type: ValueType): Value {
    const position = this.#find(address);
    if (position < this.#slots.length) return this.#slots[position].value;
    const value = this.#code.load(type, address);
    this.#slots.push({ address, value, dirty: false });
    return value;
  }

  set(address: number, value: Value): void {
    const position = this.#find(address);
    const old = this.#slots.at(position)?.value;
    if (old === value || (value.constant !== undefined && old?.constant === value.constant)) return;
    this.#slots[position] = { address, value, dirty: true };
  }

  get hasDirtyFlags(): boolean {
    return this.#slots.some(({ address, dirty }) => dirty && isFlag(address));
  }

  writeBack(part: Part): void {
    const slots = this.#slots;
    for (let position = 0; position < slots.length; position++) {
      const { address, value, dirty } = slots[position];
      if (!dirty || (part !== "all" && isFlag(address) !== (part === "flags"))) continue;
      this.#code.store(value.type, address, 0, value);
      slots[position] = { address, value, dirty: false };
    }
  }

  /** Computes what is still only an expression, since writing out a long chain of them takes deep recursion. */
  settle(): void {
    for (const { value, dirty } of this.#slots) if (dirty) this.#code.pin(value);
  }

  /** Whatever `body` loads, sets or writes back is forgotten afterwards, since it may not have run. */
  inBranch<Result>(body: () => Result): Result {
    const [slots, windows] = [this.#slots, this.windows];
    this.#slots = slots.slice();
    const result = body();
    [this.#slots, this.windows] = [slots, windows];
    return result;
  }

  forget(): void {
    this.windows = [];
    this.#slots = [];
  }

  #find(address: number): number {
    let position = 0;
    while (position < this.#slots.length && this.#slots[position].address !== address) position++;
    return position;
  }
}
