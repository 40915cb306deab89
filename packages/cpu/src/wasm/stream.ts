import { TYPE_CODES, type ValueType } from "./opcodes.ts";
import { Writer } from "./writer.ts";

export const LOCAL_GET = 0x20;
export const LOCAL_SET = 0x21;
export const LOCAL_TEE = 0x22;
const DROP = 0x1a;
const END = 0x0b;
const UNLIKELY_MARK = -1;

export interface FunctionBody {
  readonly bytes: Uint8Array;
  /** Offsets in `bytes` of the branches that are seldom taken. */
  readonly unlikely: readonly number[];
}

/**
 * A function's code, with as many virtual locals as it likes. Finishing packs them into few real ones, because the
 * engine's compile time grows with locals times branches.
 */
export class CodeStream {
  /** Bytes; an entry above 0xff is a local's number plus one, shifted over the opcode that accesses it. */
  readonly #entries: number[] = [];
  readonly #types: ValueType[];
  readonly #parameterCount: number;
  readonly #firstUse: number[];
  /** Where each local is last needed, or -1 if it is never read. */
  readonly #lastUse: number[];
  readonly #loops: { start: number; carried: number[] }[] = [];

  constructor(parameters: readonly ValueType[]) {
    this.#types = [...parameters];
    this.#parameterCount = parameters.length;
    this.#firstUse = parameters.map(() => -1);
    this.#lastUse = parameters.map(() => -1);
  }

  byte(value: number): void {
    this.#entries.push(value);
  }

  bytes(values: readonly number[]): void {
    for (let position = 0; position < values.length; position++) this.#entries.push(values[position]);
  }

  unsigned(value: number): void {
    let rest = value;
    for (; rest >= 0x80; rest >>>= 7) this.#entries.push((rest & 0x7f) | 0x80);
    this.#entries.push(rest);
  }

  signed(value: number | bigint): void {
    let rest: number;
    if (typeof value === "number") rest = value;
    else {
      // A constant is a bigint only beyond 2^53, so two bytes certainly follow, and then a number suffices.
      this.#entries.push(Number(value & 0x7fn) | 0x80, Number((value >> 7n) & 0x7fn) | 0x80);
      rest = Number(value >> 14n);
    }
    for (; rest < -0x40 || rest >= 0x40; rest = Math.floor(rest / 0x80)) this.#entries.push((rest & 0x7f) | 0x80);
    this.#entries.push(rest & 0x7f);
  }

  /** Writes a number of at most 14 bits, and gives the means to change it later. */
  adjustable(initial: number): (value: number) => void {
    const position = this.#entries.length;
    const adjust = (value: number): void => {
      this.#entries[position] = (value & 0x7f) | 0x80;
      this.#entries[position + 1] = (value >> 7) & 0x7f;
    };
    adjust(initial);
    return adjust;
  }

  /** The next entry is a branch that is seldom taken. */
  unlikely(): void {
    this.#entries.push(UNLIKELY_MARK);
  }

  /** Moves or copies the top of the stack into a new local. */
  define(type: ValueType, opcode: typeof LOCAL_SET | typeof LOCAL_TEE): number {
    const local = this.#types.push(type) - 1;
    this.#firstUse.push(this.#entries.length);
    this.#lastUse.push(-1);
    this.#entries.push(((local + 1) << 8) | opcode);
    return local;
  }

  access(local: number, opcode: typeof LOCAL_GET | typeof LOCAL_SET): void {
    const entries = this.#entries;
    const tag = (local + 1) << 8;
    if (opcode === LOCAL_GET && entries[entries.length - 1] === (tag | LOCAL_SET)) {
      entries[entries.length - 1] = tag | LOCAL_TEE;
      return;
    }
    this.#lastUse[local] = entries.length;
    entries.push(tag | opcode);
    for (const loop of this.#loops) {
      if (loop.start <= this.#firstUse[local]) continue;
      loop.carried.push(local);
      break;
    }
  }

  enterLoop(): void {
    this.#loops.push({ start: this.#entries.length, carried: [] });
  }

  /** A local from outside a loop must survive all of it, since the next turn may read it again. */
  leaveLoop(): void {
    for (const local of this.#loops.pop()?.carried ?? []) this.#lastUse[local] = this.#entries.length;
  }

  finish(): FunctionBody {
    const { assigned, declared } = this.#allocate();
    const entries = this.#entries;
    const unlikely: number[] = [];
    const writer = new Writer(entries.length * 2 + 16);
    writer.list(declared, (type) => writer.byte(1).byte(TYPE_CODES[type]));
    for (let position = 0; position < entries.length; position++) {
      const entry = entries[position];
      if (entry === UNLIKELY_MARK) unlikely.push(writer.length);
      else if (entry <= 0xff) writer.byte(entry);
      else {
        const local = assigned[(entry >> 8) - 1];
        if (local >= 0) writer.byte(entry & 0xff).unsigned(local);
        else if ((entry & 0xff) === LOCAL_SET) writer.byte(DROP);
      }
    }
    return { bytes: writer.byte(END).finish(), unlikely };
  }

  /** Linear scan: locals were defined in order of position. */
  #allocate(): { assigned: number[]; declared: ValueType[] } {
    const declared: ValueType[] = [];
    const busyUntil: number[] = [];
    const assigned: number[] = [];
    for (let local = 0; local < this.#types.length; local++) {
      if (local < this.#parameterCount) assigned.push(local);
      else if (this.#lastUse[local] < 0) assigned.push(-1);
      else {
        const type = this.#types[local];
        const start = this.#firstUse[local];
        let slot = 0;
        while (slot < declared.length && (busyUntil[slot] >= start || declared[slot] !== type)) slot++;
        declared[slot] = type;
        busyUntil[slot] = this.#lastUse[local];
        assigned.push(this.#parameterCount + slot);
      }
    }
    return { assigned, declared };
  }
}
