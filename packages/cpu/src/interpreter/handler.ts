import type { Form } from "../decode/forms.ts";
import { type Access, type Address, Builder, type Ending, type Field, type Helper, storageOf } from "../ir/builder.ts";
import { REQUEST } from "../mmu/mmu.ts";
import * as at from "../state/layout.ts";
import type { FunctionBuilder } from "../wasm/function.ts";
import type { ValueType } from "../wasm/opcodes.ts";
import { type Input, i32, i64, Value } from "../wasm/value.ts";
import { RECORD, RECORD_BYTES } from "./record.ts";
import { addressMaskOf, effectiveAddressOf, locateInline, nextIpOf, type Runtime, timeNow } from "./runtime.ts";

export const HANDLER_TABLE = 0;

/** What writing a form's handler shows about it. */
export interface Traits {
  /** "system": it always calls a helper, so it is never compiled and it ends its block. */
  readonly flow: Ending["flow"] | "system";
  /** "replaces": it sets all the flags without looking at them. "needs": it reads them, or may fail and show them. */
  readonly flags: "ignores" | "replaces" | "needs";
  /** How much code it takes, where an integer instruction counts 1. */
  readonly weight: number;
}

/** A helper, and how many inputs a call gives it. */
export interface BoundHelper {
  readonly run: Helper;
  readonly inputs: number;
}

const REQUESTS: Record<Access, number> = {
  read: REQUEST.READ,
  write: REQUEST.WRITE,
  modify: REQUEST.READ | REQUEST.WRITE,
};

/** These make nearly all of a program's accesses, so their handlers reach memory without calls. */
const COMMON = new Set(["mov", "movzx", "movsxd", "lea", "cmp", "test", "add", "push", "pop", "call", "ret"]);

export const isCommon = ({ row }: Form): boolean => COMMON.has(row.mnemonic);

/** Writes the interpreter's function for one form: it runs the instruction in a record, and tail-calls the next. */
export class HandlerBuilder extends Builder {
  readonly #runtime: Runtime;
  readonly #indexOf: (helper: BoundHelper) => number;
  readonly #record: Value;
  #calledHelper = false;
  #flagUse: Traits["flags"] = "ignores";

  /** `indexOf` gives the number by which a helper is called. */
  constructor(code: FunctionBuilder, runtime: Runtime, indexOf: (helper: BoundHelper) => number) {
    super(code);
    this.#runtime = runtime;
    this.#indexOf = indexOf;
    this.#record = code.parameters[0];
  }

  write(form: Form): Omit<Traits, "weight"> {
    this.describe(form);
    this.#complete();
    return { flow: this.#calledHelper ? "system" : this.ending.flow, flags: this.#flagUse };
  }

  field(name: Field): Value {
    const { code } = this;
    const record = this.#record;
    switch (name) {
      case "reg":
      case "secondImmediate":
      case "x87Opcode":
        return code.load("u16", record, RECORD.REG);
      case "rm":
        return code.load("u16", record, RECORD.RM);
      case "base":
        return code.load("u8", record, RECORD.BASE);
      case "segment":
        return code.load("u8", record, RECORD.SEGMENT);
      case "immediate":
        return code.load("i64", record, RECORD.IMMEDIATE);
      case "addressMask":
        return addressMaskOf(code, record);
      case "effectiveAddress":
        return isCommon(this.form)
          ? code.pin(effectiveAddressOf(code, record))
          : code.call(this.#runtime.effectiveAddress, record);
      case "ip":
        return code.load("i64", at.RIP);
      case "nextIp":
        return nextIpOf(code, record);
    }
  }

  get mode(): Value {
    return this.code.load("i32", at.MODE);
  }

  get stackMask(): Value {
    return this.code.load("i64", at.STACK_MASK);
  }

  get now(): Value {
    return timeNow(this.code);
  }

  get(address: number | Value, type: ValueType): Value {
    if (address === at.FLAG_RECIPE) this.#useFlags("needs");
    return this.code.load(type, address);
  }

  readRegisterAt(address: Value, bits: number): Value {
    return this.code.load(storageOf(bits), address);
  }

  call(helper: Helper, ...inputs: Input[]): Value {
    const { code } = this;
    if (this.conditionDepth > 0)
      throw new Error(`${this.form.row.mnemonic} calls a helper conditionally: use fallback`);
    this.#useFlags("needs");
    this.#calledHelper = true;
    inputs.forEach((input, position) => {
      const value = input instanceof Value ? input : i64(input);
      code.store("i64", at.ARGUMENTS, 8 * position, value.toI64());
    });
    code.store("i64", at.NEXT_IP, 0, this.field("nextIp"));

    code.when(code.call(this.#runtime.host.help, i32(this.#indexOf({ run: helper, inputs: inputs.length }))), () =>
      code.return(),
    );
    return code.load("i64", at.ARGUMENTS);
  }

  protected put(address: number | Value, value: Value): void {
    if (address === at.FLAG_RECIPE) this.#useFlags("replaces");
    this.code.store(value.type, address, 0, value);
  }

  protected putRegister(address: Value, bits: number, value: Value): void {
    if (bits < 32) this.code.store(storageOf(bits), address, 0, value.toI32());
    else this.code.store("i64", address, 0, value.truncate(bits).toI64());
  }

  protected translate({ segment, offset }: Address, bytes: Value, access: Access, unit: number): Value {
    const { code } = this;
    this.#useFlags("needs");
    const locate = access === "read" ? this.#runtime.locateRead : this.#runtime.locateWrite;
    const called = (): Value => {
      const pointer = code.call(locate, segment, offset, bytes, i32(REQUESTS[access] | (unit << REQUEST.UNIT_SHIFT)));
      code.when(pointer.isZero(), () => code.return(), "unlikely");
      return pointer;
    };
    return isCommon(this.form) ? locateInline(code, { segment, offset }, bytes, access, called) : called();
  }

  protected completeWrite(pointer: Value): void {
    this.code.when(pointer.eq(at.WRITE_BOUNCE), () => this.code.call(this.#runtime.host.completeWrite), "unlikely");
  }

  protected raiseIf(condition: Value, vector: number): void {
    this.#useFlags("needs");
    const raise = (): void => {
      this.code.call(this.#runtime.host.raise, i32(vector));
      this.code.return();
    };
    this.code.when(condition, raise, "unlikely");
  }

  protected divert(condition: Value, body: () => void): void {
    const [ending, calledHelper] = [this.ending, this.#calledHelper];
    this.#useFlags("needs");
    const rest = (): void => {
      body();
      // The instruction may be the last of its block, although this path of it goes straight on.
      this.#complete(false);
    };
    this.code.when(condition, rest, "unlikely");
    [this.ending, this.#calledHelper] = [ending, calledHelper];
  }

  protected inArm<Result>(body: () => Result): Result {
    return body();
  }

  #useFlags(use: Traits["flags"]): void {
    if (this.#flagUse === "ignores") this.#flagUse = use;
  }

  #destination(): Value {
    const { ending } = this;
    const following = (): Value => (this.#calledHelper ? this.code.load("i64", at.NEXT_IP) : this.field("nextIp"));
    if (ending.flow === "next") return following();
    if (ending.flow === "repeat") return ending.condition.select(this.field("ip"), following());
    return ending.flow === "branch" ? ending.condition.select(ending.target, following()) : ending.target;
  }

  #complete(mayChain = true): void {
    const { code } = this;
    code.store("i64", at.RIP, 0, this.#destination());
    const budget = code.load("i32", at.BUDGET).sub(1);
    code.store("i32", at.BUDGET, 0, budget);
    // A helper may have changed the mode or the code, so the dispatcher looks again.
    if (mayChain && this.ending.flow === "next" && !this.#calledHelper) {
      const next = this.#record.add(RECORD_BYTES);
      code.when(budget, () => code.tailCallIndirect(HANDLER_TABLE, code.load("u16", next, RECORD.HANDLER), next));
    }
    code.return();
  }
}
