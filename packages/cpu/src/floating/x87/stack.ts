import type { Builder } from "../../ir/builder.ts";
import type { Operand } from "../../ir/operand.ts";
import { CS } from "../../state/architecture.ts";
import { SEGMENT_FIELD, SEGMENT_SHIFT, SEGMENTS, X87_REGISTERS } from "../../state/layout.ts";
import { type Input, i32, type Value } from "../../wasm/value.ts";
import { deliverPending } from "../guards.ts";
import * as state from "../state.ts";
import { type Extended, HEAD_OFFSET, loadExtended } from "./extended.ts";

const LAST_SLOT = state.STACK_DEPTH - 1;

/** Status words that an earlier instruction left behind, and that therefore have no exception to deliver. */
const calm = new WeakSet<Value>();

/**
 * The register stack, as generated code sees it during one instruction other than a control instruction.
 * Slots count from the top. The instruction reads, then names its `fallback`, and only then changes anything.
 */
export class Stack {
  readonly #ir: Builder;
  readonly #operand: Operand | undefined;
  /** The slots that were read and so must not be empty, and those that must be. */
  #full: Value = i32(0);
  #empty = 0;

  constructor(ir: Builder, operand?: Operand) {
    this.#ir = ir;
    this.#operand = operand;
    if (!calm.has(ir.get(state.X87_STATUS, "i32"))) deliverPending(ir);
  }

  get control(): Value {
    return this.#ir.get(state.X87_CONTROL, "i32");
  }

  get occupied(): Value {
    return this.#ir.get(state.X87_OCCUPIED, "i32");
  }

  /** Whether it is empty or not. */
  peek(slot: Input): Extended {
    return loadExtended(this.#ir.code, this.#offset(slot), X87_REGISTERS);
  }

  read(slot: Input): Extended {
    this.#full = this.#full.or(i32(1).shl(slot));
    return this.peek(slot);
  }

  needRoom(): void {
    this.#empty = 1 << LAST_SLOT;
  }

  /** `softly` is the whole instruction, if `refused` is nonzero or there is a stack fault. */
  fallback(refused: Value, softly: () => void): void {
    const faults = this.occupied.not().and(this.#full).or(this.occupied.and(this.#empty));
    this.#ir.fallback(faults.or(refused), () => {
      this.record();
      softly();
    });
    this.record();
  }

  /** Notes this instruction for an exception handler to find. */
  record(): void {
    const ir = this.#ir;
    const selector = (segment: Value): Value =>
      ir.code.load("u16", segment.shl(SEGMENT_SHIFT), SEGMENTS + SEGMENT_FIELD.SELECTOR);
    ir.storeState("i64", state.X87_INSTRUCTION_OFFSET, 0, ir.field("ip"));
    ir.storeState("u16", state.X87_INSTRUCTION_SELECTOR, 0, selector(i32(CS)));
    ir.storeState("u16", state.X87_OPCODE, 0, ir.field("x87Opcode"));
    if (!this.#operand?.isMemory) return;
    ir.storeState("i64", state.X87_DATA_OFFSET, 0, this.#operand.address.offset);
    ir.storeState("u16", state.X87_DATA_SELECTOR, 0, selector(this.#operand.address.segment));
  }

  /** Takes a routine's answer too. Does not mark the slot as occupied. */
  write(slot: Input, value: Extended | Value): void {
    const offset = this.#offset(slot);
    if ("significand" in value) {
      this.#ir.storeState("i64", offset, X87_REGISTERS, value.significand);
      this.#ir.storeState("u16", offset, X87_REGISTERS + HEAD_OFFSET, value.head);
    } else this.#ir.storeState("v128", offset, X87_REGISTERS, value);
  }

  setOccupied(slots: Value): void {
    this.#ir.set(state.X87_OCCUPIED, slots);
  }

  moveTop(by: number): void {
    this.#ir.set(state.X87_TOP, this.#ir.get(state.X87_TOP, "i32").add(by).and(LAST_SLOT));
  }

  push(value: Extended | Value): void {
    this.moveTop(-1);
    this.setOccupied(this.occupied.shl(1).or(1));
    this.write(0, value);
  }

  pop(count: number): void {
    if (count === 0) return;
    this.moveTop(count);
    this.setOccupied(this.occupied.shrU(count));
  }

  /** Clears these condition codes, and then sets `bits` in the status word. */
  report(bits: Input = 0, cleared: number = state.STATUS.C1): void {
    const status = this.#ir.get(state.X87_STATUS, "i32").and(~cleared).or(bits);
    calm.add(status);
    this.#ir.set(state.X87_STATUS, status);
  }

  #offset(slot: Input): Value {
    const top = this.#ir.get(state.X87_TOP, "i32");
    const register = top.add(slot);
    return (register === top ? top : register.and(LAST_SLOT)).shl(state.REGISTER_SHIFT);
  }
}
