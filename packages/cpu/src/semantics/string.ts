import type { Semantics } from "../decode/row.ts";
import { type Address, type Builder, storageOf } from "../ir/builder.ts";
import { segmentField } from "../ir/segments.ts";
import { ES, FLAG, PAGE_MASK, PAGE_SIZE, RAX, RCX, RDI, RDX, RSI } from "../state/architecture.ts";
import { CONTROL_FLAGS, INSPECTED_MODES, MODE_BIT } from "../state/layout.ts";
import { checkPort, readPort, writePort } from "../system/ports.ts";
import { i32, i64, type Value } from "../wasm/value.ts";
import { difference } from "./arithmetic.ts";

/**
 * String instructions. A repeated one runs in steps, each of which counts as an instruction and can be interrupted.
 * A step of a forward MOVS or STOS reaches to the end of a page; any other step is one element.
 */

const least = (first: Value, second: Value): Value => first.ltU(second).select(first, second);

class Step {
  readonly ir: Builder;
  readonly bits: number;
  readonly bytes: number;
  readonly #mask: Value;
  readonly #control: Value;
  readonly #remaining: Value | undefined;

  constructor(ir: Builder, bits: number) {
    this.ir = ir;
    this.bits = bits;
    this.bytes = bits / 8;
    this.#mask = ir.field("addressMask");
    this.#control = ir.get(CONTROL_FLAGS, "i32");
    this.#remaining = ir.form.repeat === "none" ? undefined : this.#masked(RCX);
  }

  get source(): Address {
    return { segment: this.ir.field("segment"), offset: this.#masked(RSI) };
  }

  get target(): Address {
    return { segment: i32(ES), offset: this.#masked(RDI) };
  }

  /** For the instructions that go one element at a time. */
  skipIfDone(): void {
    if (this.#remaining) this.ir.fallback(this.#remaining.isZero(), () => {});
  }

  /** The bytes from an address that lie on one page, within the segment and before the offset wraps. */
  room(address: Address, end: "READ_END" | "WRITE_END"): Value {
    const { ir } = this;
    const onPage = i64(PAGE_SIZE).sub(ir.linear(address).and(PAGE_MASK));
    const unwrapped = least(onPage.sub(1), this.#mask.sub(address.offset)).add(1);
    const limited = (): Value => least(unwrapped, segmentField(ir, address.segment, end).sub(address.offset));
    return ir.choose(ir.inMode(MODE_BIT.CODE_64), "i64", () => unwrapped, limited);
  }

  /** Does as many elements at once as `room` bytes allow, and returns how many that was. */
  inBulk(room: () => Value, move: (bytes: Value) => void): Value {
    const { ir } = this;
    if (!this.#remaining) {
      move(i32(this.bytes));
      return i64(1);
    }
    const fitting = room().shrU(Math.log2(this.bytes));
    const singly = this.#control
      .and(FLAG.DF | FLAG.TF)
      .or(ir.mode.and(INSPECTED_MODES))
      .or(fitting.isZero());
    const count = ir.code.pin(least(singly.select(1, fitting), this.#remaining));
    ir.when(count.ne(0), () => move(count.toI32().mul(this.bytes)));
    return count;
  }

  finish(pointers: readonly number[], count = i64(1), proceed = i32(1)): void {
    const { ir } = this;
    const distance = count.mul(this.#control.and(FLAG.DF).select(i64(-this.bytes), this.bytes));
    // With nothing to do, a 32-bit address size does not clear the upper halves.
    const narrow = this.#mask.eq(0xffffffff).and(ir.inMode(MODE_BIT.CODE_64));
    const mask = narrow.constant === 0 ? this.#mask : narrow.and(count.isZero()).select(i64(-1), this.#mask);
    for (const register of pointers) ir.writeMasked(register, mask, ir.readRegister(register, 64).add(distance));
    if (!this.#remaining) return;
    ir.writeMasked(RCX, mask, ir.readRegister(RCX, 64).sub(count));
    ir.ending = { flow: "repeat", condition: this.#remaining.ne(count).and(proceed) };
  }

  compare(pointers: readonly number[], left: Value, right: Value): void {
    difference(this.ir, this.bits, left, right);
    this.finish(pointers, i64(1), this.ir.form.repeat === "whileEqual" ? left.eq(right) : left.ne(right));
  }

  #masked(register: number): Value {
    return this.ir.readRegister(register, 64).and(this.#mask);
  }
}

/** Makes the semantics for elements of one byte, or of the operand size up to `widest`. */
const stepping =
  (body: (step: Step, ir: Builder) => void, widest = 64) =>
  (element: "byte" | "sized"): Semantics =>
  (ir) =>
    body(new Step(ir, element === "byte" ? 8 : Math.min(ir.size, widest)), ir);

export const movs = stepping((step, ir) => {
  const { source, target } = step;
  const { code } = ir;
  const storage = storageOf(step.bits);
  const copyElements = (to: Value, from: Value, bytes: Value): void => {
    const done = code.variable(i32(0));
    code.loop((again) => {
      const offset = done.get();
      code.store(storage, to.add(offset), 0, code.load(storage, from.add(offset)));
      done.set(offset.add(step.bytes));
      code.branchIf(done.get().ne(bytes), again);
    });
  };
  // A target just ahead of the source must see the bytes that the same instruction has copied.
  const room = (): Value => {
    const ahead = ir.linear(target).sub(ir.linear(source));
    return least(least(step.room(source, "READ_END"), step.room(target, "WRITE_END")), ahead);
  };
  const count = step.inBulk(room, (bytes) => {
    const from = ir.locate(source, bytes, "read", step.bytes);
    const to = ir.locate(target, bytes, "write", step.bytes);
    ir.writeAt(to, () => {
      if (bytes.constant !== undefined) return code.store(storage, to, 0, code.load(storage, from));
      // Two mappings of one page can overlap although their addresses do not.
      const singly = code.pin(bytes.eq(step.bytes).or(to.sub(from).ltU(bytes)));
      code.when(singly, () => copyElements(to, from, bytes));
      code.when(singly.isZero(), () => code.copy(to, from, bytes));
    });
  });
  step.finish([RSI, RDI], count);
});

export const stos = stepping((step, ir) => {
  const { code } = ir;
  const { target } = step;
  const value = ir.readRegister(RAX, step.bits);
  const fill = (to: Value, bytes: Value): void => {
    const uniform = value.truncate(8).toI64().mul(0x0101010101010101n).truncate(step.bits).eq(value);
    const inOneGo = code.pin(uniform.and(bytes.ne(step.bytes)));
    code.when(inOneGo, () => code.fill(to, value.toI32(), bytes));
    code.when(inOneGo.isZero(), () => {
      const left = code.variable(bytes);
      code.loop((again) => {
        const offset = left.get().sub(step.bytes);
        code.store(storageOf(step.bits), to.add(offset), 0, value);
        left.set(offset);
        code.branchIf(offset, again);
      });
    });
  };
  const count = step.inBulk(
    () => step.room(target, "WRITE_END"),
    (bytes) => {
      if (bytes.constant !== undefined) return ir.store(target, step.bits, value);
      const to = ir.locate(target, bytes, "write", step.bytes);
      ir.writeAt(to, () => fill(to, bytes));
    },
  );
  step.finish([RDI], count);
});

export const lods = stepping((step, ir) => {
  step.skipIfDone();
  ir.writeRegister(RAX, ir.load(step.source, step.bits), step.bits);
  step.finish([RSI]);
});

export const cmps = stepping((step, ir) => {
  step.skipIfDone();
  step.compare([RSI, RDI], ir.load(step.source, step.bits), ir.load(step.target, step.bits));
});

export const scas = stepping((step, ir) => {
  step.skipIfDone();
  step.compare([RDI], ir.readRegister(RAX, step.bits), ir.load(step.target, step.bits));
});

export const ins = stepping((step, ir) => {
  step.skipIfDone();
  const port = ir.readRegister(RDX, 16);
  ir.call(checkPort, port, step.bytes);
  // Reading the port consumes its data, so the target is checked first.
  const to = ir.locate(step.target, step.bytes, "write");
  const value = ir.call(readPort, port, step.bytes).toI32();
  ir.writeAt(to, () => ir.code.store(storageOf(step.bits), to, 0, value));
  step.finish([RDI]);
}, 32);

export const outs = stepping((step, ir) => {
  step.skipIfDone();
  const port = ir.readRegister(RDX, 16);
  ir.call(checkPort, port, step.bytes);
  ir.call(writePort, port, step.bytes, ir.load(step.source, step.bits));
  step.finish([RSI]);
}, 32);
