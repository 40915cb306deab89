import { MISCELLANEOUS_PREFIX, STORAGE, type Storage, TYPE_CODES, type ValueType } from "./opcodes.ts";
import type { Routine, Signature } from "./routine.ts";
import { CodeStream, type FunctionBody, LOCAL_GET, LOCAL_SET, LOCAL_TEE } from "./stream.ts";
import { constant, type Input, i32, type Scope, Value } from "./value.ts";

const UNREACHABLE = 0x00;
const BLOCK = 0x02;
const LOOP = 0x03;
const IF = 0x04;
const ELSE = 0x05;
const END = 0x0b;
const BR = 0x0c;
const BR_IF = 0x0d;
const BR_TABLE = 0x0e;
const RETURN = 0x0f;
const CALL = 0x10;
const CALL_INDIRECT = 0x11;
const RETURN_CALL_INDIRECT = 0x13;
const DROP = 0x1a;
const NO_RESULT = 0x40;
const I32_CONST = 0x41;
const I64_CONST = 0x42;
const MEMORY_COPY = [MISCELLANEOUS_PREFIX, 10, 0, 0];
const MEMORY_FILL = [MISCELLANEOUS_PREFIX, 11, 0];

/** What a function needs from its module. */
export interface Linker {
  routineIndex(routine: Routine): number;
  typeIndex(signature: Signature): number;
}

export interface Callee extends Signature {
  readonly index: number;
}

export interface Label extends Scope {
  readonly depth: number;
}

export interface Variable {
  get(): Value;
  set(value: Input): void;
}

/** Writes one WebAssembly function. Whatever has an effect or reads memory is emitted at once, in call order. */
export class FunctionBuilder {
  readonly parameters: readonly Value[];
  readonly signature: Signature;
  readonly #linker: Linker;
  readonly #stream: CodeStream;
  #scope: Label = { open: true, depth: 0 };

  constructor(linker: Linker, signature: Signature) {
    this.#linker = linker;
    this.signature = signature;
    this.#stream = new CodeStream(signature.parameters);
    this.parameters = signature.parameters.map((type, local) => this.#inLocal(type, local));
  }

  /** Computes a value here, so that the branches that follow share it. */
  pin(value: Value): Value {
    if (value.constant !== undefined || value.scope?.open) return value;
    this.#compute(value);
    value.local = this.#stream.define(value.type, LOCAL_SET);
    value.scope = this.#scope;
    return value;
  }

  /** An i64 constant between -8192 and 8191 that may be changed until the function is finished. */
  adjustable(initial: number): { value: Value; adjust(value: number): void } {
    this.#stream.byte(I64_CONST);
    return { adjust: this.#stream.adjustable(initial), value: this.#pop("i64") };
  }

  variable(initial: Value): Variable {
    this.#push(initial);
    const local = this.#stream.define(initial.type, LOCAL_SET);
    return {
      get: () => {
        this.#stream.access(local, LOCAL_GET);
        return this.#pop(initial.type);
      },
      set: (value) => {
        this.#push(initial.like(value));
        this.#stream.access(local, LOCAL_SET);
      },
    };
  }

  load(storage: Storage, address: Value | number, offset = 0): Value {
    const { load, type } = STORAGE[storage];
    this.#memoryAccess(load, address, offset);
    return this.#pop(type);
  }

  store(storage: Storage, address: Value | number, offset: number, value: Input): void {
    const { store, type } = STORAGE[storage];
    this.#memoryAccess(store, address, offset, value instanceof Value ? value : constant(type, value));
  }

  copy(target: Value, source: Value, length: Value): void {
    this.#pushAll([target, source, length]);
    this.#stream.bytes(MEMORY_COPY);
  }

  fill(target: Value, byte: Value, length: Value): void {
    this.#pushAll([target, byte, length]);
    this.#stream.bytes(MEMORY_FILL);
  }

  /** A branch to the label leaves the block. */
  block(body: (end: Label) => void): void {
    this.#structure(BLOCK, NO_RESULT, body);
  }

  /** A block that is left only by branches, each carrying a value. */
  blockWithResult(type: ValueType, body: (end: Label) => void): Value {
    this.#structure(BLOCK, TYPE_CODES[type], (end) => {
      body(end);
      this.unreachable();
    });
    return this.#pop(type);
  }

  /** A branch to the label starts the next turn; reaching the end leaves the loop. */
  loop(body: (again: Label) => void): void {
    this.#stream.enterLoop();
    this.#structure(LOOP, NO_RESULT, body);
    this.#stream.leaveLoop();
  }

  when(condition: Value, body: () => void, likelihood?: "unlikely"): void {
    if (condition.constant !== undefined) {
      if (condition.constant !== 0) body();
      return;
    }
    this.#push(condition);
    if (likelihood) this.#stream.unlikely();
    this.#structure(IF, NO_RESULT, body);
  }

  /** Like `Value.select`, but only the chosen side runs. */
  choose(condition: Value, type: ValueType, ifSet: () => Value, ifClear: () => Value): Value {
    if (condition.constant !== undefined) return condition.constant === 0 ? ifClear() : ifSet();
    this.#push(condition);
    this.#structure(IF, TYPE_CODES[type], (arm) => {
      this.#push(ifSet());
      this.#stream.byte(ELSE);
      arm.open = false;
      this.#scope = { open: true, depth: arm.depth };
      this.#push(ifClear());
    });
    return this.#pop(type);
  }

  branch(label: Label, result?: Value): void {
    if (result) this.#push(result);
    this.#stream.byte(BR);
    this.#label(label);
  }

  branchIf(condition: Value, label: Label, result?: Value, likelihood?: "unlikely"): void {
    if (condition.constant === 0) return;
    if (result) this.#push(result);
    this.#push(condition);
    if (likelihood) this.#stream.unlikely();
    this.#stream.byte(BR_IF);
    this.#label(label);
    if (result) this.#stream.byte(DROP);
  }

  branchTable(selector: Value, labels: readonly Label[], otherwise: Label): void {
    this.#push(selector);
    this.#stream.byte(BR_TABLE);
    this.#stream.unsigned(labels.length);
    for (const label of labels) this.#label(label);
    this.#label(otherwise);
  }

  /** Opens `count` nested blocks and runs `head` in the innermost; `arm(n)` then follows the end of label n. */
  ladder(count: number, head: (labels: readonly Label[]) => void, arm: (position: number) => void): void {
    const outer = this.#scope;
    const labels: Label[] = new Array(count);
    for (let position = count - 1; position >= 0; position--) labels[position] = this.#open(BLOCK, NO_RESULT);
    head(labels);
    for (let position = 0; position < count; position++) {
      this.#close(labels[position + 1] ?? outer);
      arm(position);
    }
  }

  return(result?: Value): void {
    if (result) this.#push(result);
    this.#stream.byte(RETURN);
  }

  unreachable(): void {
    this.#stream.byte(UNREACHABLE);
  }

  /** The result of a function that has none is the constant 0. */
  call(callee: Callee, ...inputs: Value[]): Value {
    this.#pushAll(inputs);
    this.#stream.byte(CALL);
    this.#stream.unsigned(callee.index);
    return callee.result ? this.#pop(callee.result) : i32(0);
  }

  callIndirect(table: number, signature: Signature, slot: Value, ...inputs: Value[]): Value {
    this.#indirect(CALL_INDIRECT, table, signature, [...inputs, slot]);
    return signature.result ? this.#pop(signature.result) : i32(0);
  }

  tailCallIndirect(table: number, slot: Value, ...inputs: Value[]): void {
    this.#indirect(RETURN_CALL_INDIRECT, table, this.signature, [...inputs, slot]);
  }

  finish(): FunctionBody {
    // Expressions of constants may be shared between functions, so none may go on trusting a local of this one.
    this.#scope.open = false;
    return this.#stream.finish();
  }

  #indirect(opcode: number, table: number, signature: Signature, inputs: readonly Value[]): void {
    this.#pushAll(inputs);
    this.#stream.byte(opcode);
    this.#stream.unsigned(this.#linker.typeIndex(signature));
    this.#stream.unsigned(table);
  }

  #memoryAccess(opcode: readonly number[], address: Value | number, offset: number, value?: Value): void {
    const fixed = typeof address === "number" ? address : address.constant;
    if (fixed === undefined) this.#push(address as Value);
    else this.#stream.bytes(ADDRESS_ZERO);
    if (value) this.#push(value);
    this.#stream.bytes(opcode);
    this.#stream.byte(0);
    this.#stream.unsigned(offset + (Number(fixed ?? 0) >>> 0));
  }

  #structure(opcode: number, type: number, body: (label: Label) => void): void {
    const outer = this.#scope;
    body(this.#open(opcode, type));
    this.#close(outer);
  }

  #open(opcode: number, type: number): Label {
    this.#stream.byte(opcode);
    this.#stream.byte(type);
    this.#scope = { open: true, depth: this.#scope.depth + 1 };
    return this.#scope;
  }

  #close(outer: Label): void {
    this.#stream.byte(END);
    this.#scope.open = false;
    this.#scope = outer;
  }

  #label(label: Label): void {
    this.#stream.unsigned(this.#scope.depth - label.depth);
  }

  #inLocal(type: ValueType, local: number): Value {
    const value = new Value(type);
    value.local = local;
    value.scope = this.#scope;
    return value;
  }

  #pop(type: ValueType): Value {
    return this.#inLocal(type, this.#stream.define(type, LOCAL_SET));
  }

  #pushAll(values: readonly Value[]): void {
    for (let position = 0; position < values.length; position++) this.#push(values[position]);
  }

  #push(value: Value): void {
    if (value.constant !== undefined) {
      this.#stream.byte(value.type === "i32" ? I32_CONST : I64_CONST);
      this.#stream.signed(value.constant);
    } else if (value.scope?.open) this.#stream.access(value.local, LOCAL_GET);
    else {
      this.#compute(value);
      value.local = this.#stream.define(value.type, LOCAL_TEE);
      value.scope = this.#scope;
    }
  }

  #compute(value: Value): void {
    this.#pushAll(value.inputs);
    if (value.bytes) this.#stream.bytes(value.bytes);
    else if (value.routine) {
      this.#stream.byte(CALL);
      this.#stream.unsigned(this.#linker.routineIndex(value.routine));
    } else throw new Error("a value is used outside the branch that made it");
  }
}

const ADDRESS_ZERO = [I32_CONST, 0];
