import { Instruction } from "../decode/instruction.ts";
import { type Access, type Address, Builder, type Ending, type Field } from "../ir/builder.ts";
import { outsideSegment, probe } from "../ir/segments.ts";
import { CS, DS, PAGE_SIZE, SS } from "../state/architecture.ts";
import { DATA_TLB, MODE_BIT, NEXT_IP, SLICE_END, ZERO } from "../state/layout.ts";
import type { FunctionBuilder } from "../wasm/function.ts";
import type { ValueType } from "../wasm/opcodes.ts";
import { i32, i64, op, type Value } from "../wasm/value.ts";
import type { HeldState } from "./held.ts";
import { Window } from "./windows.ts";

/** The region around an instruction. */
export interface Surroundings {
  readonly held: HeldState;
  readonly mode: number;
  /** The instruction pointer at offset 0. */
  readonly origin: Value;
  /** The budget before the current instruction. */
  remaining(): Value;
  /** Leaves the region, for the interpreter to run the instruction at `offset`. */
  bailOutIf(condition: Value, offset: number): void;
}

/** How many bytes one TLB check may stand for, and how many checks are remembered. */
const WIDEST = { STACK: 96, DATA: 32 };
const OPEN_WINDOWS = 6;
const ADDRESS_MASKS = { 16: 0xffff, 32: 0xffffffff, 64: -1 };

/** The compiler's side of the semantics: everything about the instruction is a constant, and failures bail out. */
export class InstructionBuilder extends Builder {
  readonly mode: Value;
  readonly stackMask: Value;
  readonly #region: Surroundings;
  #instruction = new Instruction();
  #offset = 0;
  /** For a register that ends in a narrow write: what was written, so that reading it back needs no merge. */
  readonly #narrowWrites = new Map<Value, { shift: number; bits: number; value: Value }>();

  constructor(code: FunctionBuilder, region: Surroundings) {
    super(code);
    const { mode } = region;
    this.#region = region;
    this.mode = i32(mode);
    this.stackMask = i64(ADDRESS_MASKS[mode & MODE_BIT.CODE_64 ? 64 : mode & MODE_BIT.STACK_32 ? 32 : 16]);
  }

  write(instruction: Instruction, offset: number): Ending {
    this.#instruction = instruction;
    this.#offset = offset;
    this.describe(instruction.form);
    return this.ending;
  }

  field(name: Field): Value {
    const instruction = this.#instruction;
    switch (name) {
      case "immediate":
        return i64(instruction.immediate);
      case "addressMask":
        return i64(ADDRESS_MASKS[instruction.addressSize]);
      case "effectiveAddress":
        return this.#effectiveAddress();
      case "ip":
        return this.#region.origin.add(this.#offset);
      case "nextIp":
        return this.#region.origin.add(this.#offset + instruction.length);
      default:
        return i32(instruction[name]);
    }
  }

  get now(): Value {
    return op("f64.sub", this.get(SLICE_END, "f64"), op("f64.convert_i32_s", this.#region.remaining()));
  }

  get(address: number | Value, type: ValueType): Value {
    return this.#region.held.get(fixed(address), type);
  }

  readRegisterAt(address: Value, bits: number): Value {
    const whole = this.get(fixed(address) & ~7, "i64");
    const shift = (fixed(address) & 7) * 8;
    const written = bits < 32 ? this.#narrowWrites.get(whole) : undefined;
    return (written?.shift === shift && written.bits >= bits ? written.value : whole.shrU(shift)).truncate(bits);
  }

  call(): Value {
    throw new Error(`${this.form.row.mnemonic} calls a helper, and cannot be compiled`);
  }

  override linear(address: Address): Value {
    return this.#isFlat(address) ? address.offset.toI32().toI64() : super.linear(address);
  }

  protected put(address: number | Value, value: Value): void {
    this.#region.held.set(fixed(address), value);
  }

  protected putRegister(address: Value, bits: number, value: Value): void {
    const register = fixed(address) & ~7;
    const shift = (fixed(address) & 7) * 8;
    let whole = value.truncate(bits).toI64();
    if (bits < 32) {
      const kept = this.get(register, "i64").and(~(((1 << bits) - 1) << shift));
      whole = kept.or(whole.shl(shift));
      if (whole !== kept) this.#narrowWrites.set(whole, { shift, bits, value });
    }
    this.put(register, whole);
  }

  protected translate(address: Address, bytes: Value, access: Access): Value {
    const { mode } = this.#region;
    if (!(mode & MODE_BIT.CODE_64) && !this.#isFlat(address))
      this.raiseIf(outsideSegment(this, address, bytes, access));
    const linear = this.linear(address);
    if (mode & MODE_BIT.CODE_64 && typeof bytes.constant === "number") {
      return this.#throughWindow(
        linear,
        bytes.constant,
        access,
        fixed(address.segment) === SS ? WIDEST.STACK : WIDEST.DATA,
      );
    }
    const { misses, pointer } = probe(this.code, DATA_TLB, this.inMode(MODE_BIT.USER), linear, bytes, access);
    this.raiseIf(misses);
    return pointer();
  }

  #throughWindow(linear: Value, bytes: number, access: Access, widest: number): Value {
    const { code } = this;
    const { held } = this.#region;
    for (const window of held.windows) {
      const pointer = window.admit(linear, bytes, access, widest);
      if (pointer) return pointer;
    }
    const { offset, pointer } = probe(code, DATA_TLB, this.inMode(MODE_BIT.USER), linear, i32(bytes), access);
    const [below, last] = [code.adjustable(0), code.adjustable(PAGE_SIZE - bytes)];
    this.raiseIf(offset.add(below.value).gtU(last.value));
    const widen = (before: number, span: number): void => {
      below.adjust(-before);
      last.adjust(PAGE_SIZE - span);
    };
    const place = code.pin(pointer());
    held.windows = [new Window(linear, bytes, access, place, widen), ...held.windows.slice(0, OPEN_WINDOWS - 1)];
    return place;
  }

  /** Compiled code only ever reaches memory in place. */
  protected completeWrite(): void {}

  protected raiseIf(condition: Value): void {
    this.#region.bailOutIf(condition, this.#offset);
  }

  protected divert(condition: Value): void {
    this.raiseIf(condition);
  }

  protected inArm<Result>(body: () => Result): Result {
    return this.#region.held.inBranch(body);
  }

  #isFlat({ segment }: Address): boolean {
    return (this.#region.mode & MODE_BIT.FLAT) !== 0 && fixed(segment) <= DS && fixed(segment) !== CS;
  }

  #effectiveAddress(): Value {
    const { base, index, scale, displacement, addressSize } = this.#instruction;
    const register = (address: number): Value => {
      const whole = address === ZERO ? i64(0) : address === NEXT_IP ? this.field("nextIp") : this.get(address, "i64");
      return addressSize === 64 ? whole : whole.toI32();
    };
    return register(base).add(register(index).shl(scale)).add(displacement).truncate(addressSize).toI64();
  }
}

function fixed(address: number | Value): number {
  const known = typeof address === "number" ? address : address.constant;
  if (typeof known !== "number") throw new Error("compiled code holds only state whose address is known");
  return known;
}
