import type { Form } from "../decode/forms.ts";
import type { OperandSize } from "../decode/row.ts";
import { VECTOR } from "../state/architecture.ts";
import { CODE_LIMIT, MODE_BIT, registerAddress } from "../state/layout.ts";
import type { Core } from "../system/core.ts";
import type { FunctionBuilder } from "../wasm/function.ts";
import type { Storage, ValueType } from "../wasm/opcodes.ts";
import { type Input, i32, type Value } from "../wasm/value.ts";
import { Flags } from "./flags.ts";
import { makeOperand } from "./operand.ts";
import { legacyLinear, longLinear } from "./segments.ts";

/** Rare work in plain TypeScript. Arguments arrive zero-extended. It may throw a Fault, and jumps through `nextIp`. */
// biome-ignore lint/suspicious/noConfusingVoidType: most helpers return nothing
export type Helper = (core: Core, ...inputs: bigint[]) => bigint | void;

export interface Address {
  /** The segment's number, as an i32. */
  readonly segment: Value;
  /** An i64, already cut to the address size. */
  readonly offset: Value;
}

export type Access = "read" | "write" | "modify";

/** Parts of the decoded instruction: constants for the compiler, loads for the interpreter. */
export type Field =
  | "reg"
  | "rm"
  | "base"
  | "segment"
  | "secondImmediate"
  | "x87Opcode"
  // The rest are i64s.
  | "immediate"
  | "addressMask"
  | "effectiveAddress"
  | "ip"
  | "nextIp";

export type Ending =
  | { readonly flow: "next" }
  | { readonly flow: "jump" | "call" | "branch"; readonly condition: Value; readonly target: Value }
  | { readonly flow: "indirectJump" | "indirectCall" | "return"; readonly target: Value }
  | { readonly flow: "repeat"; readonly condition: Value };

const NEXT: Ending = { flow: "next" };

export const storageOf = (bits: number): Storage =>
  bits === 8 ? "u8" : bits === 16 ? "u16" : bits === 32 ? "i32" : bits === 64 ? "i64" : "v128";

/**
 * What semantics are written against. Each tier supplies the abstract parts.
 *
 * One rule makes faults precise: all that can fail (`locate`, `faultIf`, `fallback`) comes before anything is
 * changed. The builder enforces it. Compiled code can therefore answer every failure in the same way, by handing the
 * untouched instruction to the interpreter.
 *
 * Integers of up to 32 bits are i32s. They are read zero-extended, and their excess bits are ignored when written.
 */
export abstract class Builder {
  readonly code: FunctionBuilder;
  readonly flags: Flags = new Flags(this);
  form!: Form;
  ending: Ending = NEXT;
  /** Whether the current instruction has changed anything yet. */
  protected committed = false;
  protected conditionDepth = 0;

  constructor(code: FunctionBuilder) {
    this.code = code;
  }

  abstract field(name: Field): Value;
  /** The MODE word. */
  abstract get mode(): Value;
  /** All ones in the bits of RSP that the stack uses. */
  abstract get stackMask(): Value;
  /** The time before this instruction, as an f64. */
  abstract get now(): Value;
  /** A field of the processor's state. The compiler keeps it in a local, so one address must always have one type. */
  abstract get(address: number | Value, type: ValueType): Value;
  /** A general register, given its address: AH to BH lie one byte into theirs. */
  abstract readRegisterAt(address: Value, bits: number): Value;
  /** Runs a helper. Outside `fallback`, this leaves the whole instruction to the interpreter. Gives an i64. */
  abstract call(helper: Helper, ...inputs: Input[]): Value;

  protected abstract put(address: number | Value, value: Value): void;
  protected abstract putRegister(address: Value, bits: number, value: Value): void;
  protected abstract translate(address: Address, bytes: Value, access: Access, unit: number): Value;
  protected abstract completeWrite(pointer: Value): void;
  protected abstract raiseIf(condition: Value, vector: number): void;
  protected abstract divert(condition: Value, body: () => void): void;
  /** Runs the code of one arm of a branch. */
  protected abstract inArm<Result>(body: () => Result): Result;

  protected describe(form: Form): void {
    this.form = form;
    this.ending = NEXT;
    this.committed = false;
    form.row.semantics(this, ...form.row.operands.map((spec, position) => makeOperand(this, spec, position)));
  }

  get size(): OperandSize {
    return this.form.size;
  }

  /** 1 if any of these MODE bits is set. */
  inMode(bits: number): Value {
    return this.mode.and(bits).ne(0);
  }

  set(address: number | Value, value: Value): void {
    this.#commit();
    this.put(address, value);
  }

  /** State that is never kept in a local, and so may be addressed at run time and changed inside `when`. */
  storeState(storage: Storage, address: number | Value, offset: number, value: Input): void {
    this.committed = true;
    this.code.store(storage, address, offset, value);
  }

  readRegister(register: number, bits: number = this.size): Value {
    return this.readRegisterAt(i32(registerAddress(register)), bits);
  }

  writeRegister(register: number, value: Value, bits: number = this.size): void {
    this.writeRegisterAt(i32(registerAddress(register)), bits, value);
  }

  writeRegisterAt(address: Value, bits: number, value: Value): void {
    this.#commit();
    this.putRegister(address, bits, value);
  }

  /** Writes RSP, RSI, RDI or RCX at the width of `mask`: a 16-bit write keeps the upper bits. */
  writeMasked(register: number, mask: Value, value: Value): void {
    const narrow = mask.eq(0xffff);
    const kept = narrow.constant === 0 ? 0 : narrow.select(this.readRegister(register, 64).and(~0xffff), 0);
    this.writeRegister(register, value.and(mask).or(kept), 64);
  }

  linear(address: Address): Value {
    const long = (): Value => longLinear(this, address);
    return this.choose(this.inMode(MODE_BIT.CODE_64), "i64", long, () => legacyLinear(this, address));
  }

  /** #GP unless the linear address is a multiple of `bytes`. */
  requireAlignment(address: Address, bytes: number): void {
    this.faultIf(
      this.linear(address)
        .toI32()
        .and(bytes - 1),
      VECTOR.GP,
    );
  }

  /**
   * Checks and translates an access of at most a page, and gives its place in the WebAssembly memory, for
   * `code.load` and `writeAt`. A device sees it in pieces of `unit` bytes. One instruction may locate one write.
   */
  locate(address: Address, bytes: number | Value, access: Access, unit = 4): Value {
    this.#mayFail();
    return this.translate(address, typeof bytes === "number" ? i32(bytes) : bytes, access, unit);
  }

  /** `stores` must fill all that was located. */
  writeAt(pointer: Value, stores: () => void): void {
    this.committed = true;
    stores();
    this.completeWrite(pointer);
  }

  load(address: Address, bits: number): Value {
    return this.code.load(storageOf(bits), this.locate(address, bits / 8, "read"));
  }

  store(address: Address, bits: number, value: Value): void {
    const pointer = this.locate(address, bits / 8, "write");
    this.writeAt(pointer, () => this.code.store(storageOf(bits), pointer, 0, value));
  }

  /** The error code, where the vector has one, is 0. */
  faultIf(condition: Value, vector: number): void {
    this.#mayFail();
    if (condition.constant !== 0) this.raiseIf(condition, vector);
  }

  /** In the rare case, `body` is the rest of the instruction. It runs only in the interpreter, and may `call`. */
  fallback(condition: Value, body: () => void): void {
    this.#mayFail();
    // The body never comes back, so it may change state even from inside an arm.
    const depth = this.conditionDepth;
    this.conditionDepth = 0;
    if (condition.constant !== 0) this.divert(condition, body);
    this.conditionDepth = depth;
    this.committed = false;
  }

  /** An arm may read anything and write memory, but may not `set` or write a register. */
  when(condition: Value, body: () => void): void {
    this.code.when(condition, () => this.#conditionally(body));
  }

  choose(condition: Value, type: ValueType, ifSet: () => Value, ifClear: () => Value): Value {
    return this.code.choose(
      condition,
      type,
      () => this.#conditionally(ifSet),
      () => this.#conditionally(ifClear),
    );
  }

  /** Faults unless the code segment reaches `target`. In 64-bit mode it reaches everywhere. */
  checkTarget(target: Value, taken: Value = i32(1)): void {
    if (this.inMode(MODE_BIT.CODE_64).constant === 1) return;
    this.faultIf(target.gtU(this.get(CODE_LIMIT, "i64")).and(taken), VECTOR.GP);
  }

  #conditionally<Result>(body: () => Result): Result {
    this.conditionDepth++;
    const result = this.inArm(body);
    this.conditionDepth--;
    return result;
  }

  #commit(): void {
    if (this.conditionDepth > 0) throw new Error(`${this.form.row.mnemonic} sets state conditionally: use select`);
    this.committed = true;
  }

  #mayFail(): void {
    if (this.committed) throw new Error(`${this.form.row.mnemonic} could fault after it has changed something`);
  }
}
