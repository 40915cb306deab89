import { restoreField, Saveable, type SavedValue } from "./saved-state.ts";

/** A 32-bit register, or a row of them: all that there is to say about it, in one place. */
export interface RegisterBehaviour<Owner> {
  readonly reset?: number;
  /** The bits that a write stores. Default: all. */
  readonly writable?: number;
  /** For a row of registers, `stride` bytes apart (default 4). */
  readonly count?: number;
  readonly stride?: number;
  /** Replaces the stored value as what a read gives. */
  readonly read?: (owner: Owner, index: number) => number;
  /** Runs after the writable bits are stored, with all 32 bits that were written. */
  readonly write?: (owner: Owner, value: number, index: number) => void;
}

export interface Register<Owner> extends Required<Omit<RegisterBehaviour<Owner>, "read" | "write">> {
  readonly offset: number;
  readonly read: RegisterBehaviour<Owner>["read"];
  readonly write: RegisterBehaviour<Owner>["write"];
}

export function register<Owner>(offset: number, behaviour: RegisterBehaviour<Owner> = {}): Register<Owner> {
  const { reset = 0, writable = 0xffffffff, count = 1, stride = 4, read, write } = behaviour;
  return { offset, reset, writable, count, stride, read, write };
}

/** The values of a device's registers, saved under their names. Other offsets read as zero and ignore writes. */
export class RegisterFile<Owner> extends Saveable {
  private readonly values: Uint32Array;
  private readonly registers: readonly Register<Owner>[];
  /** For each 32-bit word, one more than its register's index. */
  private readonly decoder: Uint16Array;

  constructor(
    private readonly owner: Owner,
    private readonly table: Readonly<Record<string, Register<Owner>>>,
  ) {
    super();
    this.registers = Object.values(table);
    const words = Math.max(...this.registers.map(({ offset, count, stride }) => offset + count * stride)) / 4;
    this.values = new Uint32Array(words);
    this.decoder = new Uint16Array(words);
    this.registers.forEach(({ offset, count, stride }, position) => {
      for (let index = 0; index < count; index++) this.decoder[(offset + index * stride) >> 2] = position + 1;
    });
    this.reset();
  }

  /** The stored value, with no side effect. */
  get(register: Register<Owner>, index = 0): number {
    return this.values[(register.offset + index * register.stride) >> 2];
  }

  set(register: Register<Owner>, value: number, index = 0): void {
    this.values[(register.offset + index * register.stride) >> 2] = value;
  }

  reset(): void {
    for (const register of this.registers) {
      for (let index = 0; index < register.count; index++) this.set(register, register.reset, index);
    }
  }

  /** The guest's read. A narrow one sees part of the register. */
  read(offset: number): number {
    const register = this.decode(offset);
    if (!register) return 0;
    const value = register.read ? register.read(this.owner, indexAt(register, offset)) : this.values[offset >> 2];
    return value >>> ((offset & 3) * 8);
  }

  /** The guest's write. Like the chips that use this, it takes only whole registers. */
  write(offset: number, size: number, value: number): void {
    const register = this.decode(offset);
    if (!register || size !== 4 || offset & 3) return;
    const word = offset >> 2;
    this.values[word] = (this.values[word] & ~register.writable) | (value & register.writable);
    register.write?.(this.owner, value >>> 0, indexAt(register, offset));
  }

  save(): SavedValue {
    return this.byName();
  }

  restore(saved: SavedValue, path: string): void {
    for (const [name, value] of Object.entries(restoreField(this.byName(), saved, path))) {
      for (const [index, word] of [value].flat().entries()) this.set(this.table[name], word, index);
    }
  }

  private byName(): Record<string, number | number[]> {
    return Object.fromEntries(
      Object.entries(this.table).map(([name, register]) => {
        const row = Array.from({ length: register.count }, (_, index) => this.get(register, index));
        return [name, register.count === 1 ? row[0] : row];
      }),
    );
  }

  private decode(offset: number): Register<Owner> | undefined {
    const position = offset >>> 2 < this.decoder.length ? this.decoder[offset >>> 2] : 0;
    return position ? this.registers[position - 1] : undefined;
  }
}

function indexAt<Owner>(register: Register<Owner>, offset: number): number {
  return ((offset - register.offset) / register.stride) | 0;
}
