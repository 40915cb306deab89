import { type OperandSpec, operandBits } from "../decode/row.ts";
import { registerAddress } from "../state/layout.ts";
import { i32, type Value } from "../wasm/value.ts";
import { type Address, type Builder, storageOf } from "./builder.ts";

/** An instruction's operand, read and written as an integer. Vector operands are reached through `location`. */
export abstract class Operand {
  protected readonly ir: Builder;
  readonly spec: OperandSpec;
  readonly bits: number;

  constructor(ir: Builder, spec: OperandSpec) {
    this.ir = ir;
    this.spec = spec;
    this.bits = operandBits(spec, ir.size);
  }

  abstract read(): Value;

  get isMemory(): boolean {
    return false;
  }

  /** Where a memory operand is. */
  get address(): Address {
    throw new Error(`${this.spec.notation} is not in memory`);
  }

  /** A register operand's address in the processor's state. */
  get location(): Value {
    throw new Error(`${this.spec.notation} is not a register`);
  }

  write(_value: Value): void {
    throw new Error(`${this.spec.notation} cannot be written`);
  }

  /** Reads and writes with one check, which comes first: `change` may set flags and registers. */
  modify(change: (value: Value) => Value): void {
    this.write(change(this.read()));
  }
}

class RegisterOperand extends Operand {
  readonly #location: Value;

  constructor(ir: Builder, spec: OperandSpec, location: Value) {
    super(ir, spec);
    this.#location = location;
  }

  override get location(): Value {
    return this.#location;
  }

  read(): Value {
    return this.ir.readRegisterAt(this.#location, this.bits);
  }

  override write(value: Value): void {
    this.ir.writeRegisterAt(this.#location, this.bits, value);
  }
}

export class MemoryOperand extends Operand {
  readonly #address: Address;

  constructor(ir: Builder, spec: OperandSpec, offset: Value) {
    super(ir, spec);
    this.#address = { segment: ir.field("segment"), offset };
  }

  override get isMemory(): boolean {
    return true;
  }

  override get address(): Address {
    return this.#address;
  }

  read(): Value {
    return this.ir.load(this.#address, this.bits);
  }

  override write(value: Value): void {
    this.ir.store(this.#address, this.bits, value);
  }

  override modify(change: (value: Value) => Value): void {
    const { ir, bits } = this;
    const pointer = ir.locate(this.#address, bits / 8, "modify");
    const result = change(ir.code.load(storageOf(bits), pointer));
    ir.writeAt(pointer, () => ir.code.store(storageOf(bits), pointer, 0, result));
  }
}

/** An immediate, a branch target (as an i64), or the number of a segment, control, debug or x87 register. */
class ValueOperand extends Operand {
  readonly #value: Value;

  constructor(ir: Builder, spec: OperandSpec, value: (bits: number) => Value) {
    super(ir, spec);
    this.#value = value(this.bits);
  }

  read(): Value {
    return this.#value;
  }
}

export function makeOperand(ir: Builder, spec: OperandSpec, position: number): Operand {
  switch (spec.source) {
    case "one":
      return new ValueOperand(ir, spec, () => i32(1));
    case "immediate": {
      const second = ir.form.row.operands[position - 1]?.source === "immediate";
      return new ValueOperand(ir, spec, (bits) => ir.field(second ? "secondImmediate" : "immediate").truncate(bits));
    }
    case "relative":
      return new ValueOperand(ir, spec, (bits) => ir.field("nextIp").add(ir.field("immediate")).truncate(bits).toI64());
    case "offset":
      return new MemoryOperand(ir, spec, ir.field("immediate").and(ir.field("addressMask")));
    case "fixed":
      return new RegisterOperand(ir, spec, i32(registerAddress(spec.register ?? 0)));
    default: {
      if (spec.source === "rm" && ir.form.memory) return new MemoryOperand(ir, spec, ir.field("effectiveAddress"));
      const field = ir.field(spec.source === "rm" ? "rm" : "reg");
      return spec.file === "number" ? new ValueOperand(ir, spec, () => field) : new RegisterOperand(ir, spec, field);
    }
  }
}
