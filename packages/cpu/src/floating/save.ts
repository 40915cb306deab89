import type { Semantics } from "../decode/row.ts";
import type { Builder } from "../ir/builder.ts";
import type { Operand } from "../ir/operand.ts";
import { MODE_BIT, MXCSR, X87_REGISTERS, XMM } from "../state/layout.ts";
import { VECTOR_BYTES } from "../vector/operands.ts";
import { op, type Value, v128 } from "../wasm/value.ts";
import { requireX87 } from "./guards.ts";
import { checkControl, readControl } from "./sse/control.ts";
import * as state from "./state.ts";
import { loadControlAndStatus, statusWord } from "./x87/control.ts";

/** FXSAVE and FXRSTOR. Every task switch runs them, so they are inline code. */

const IMAGE_BYTES = 512;
const IMAGE = { CONTROL: 0, STATUS: 2, TAGS: 4, OPCODE: 6, MXCSR: 24, MXCSR_MASK: 28, STACK: 32, XMM: 160 } as const;
/** With REX.W a pointer is a 64-bit offset; otherwise a 32-bit offset and then a selector. */
const POINTERS = [
  { position: 8, offset: state.X87_INSTRUCTION_OFFSET, selector: state.X87_INSTRUCTION_SELECTOR },
  { position: 16, offset: state.X87_DATA_OFFSET, selector: state.X87_DATA_SELECTOR },
];
const LEGACY_XMM_COUNT = 8;
const EXTENDED_BITS = (1n << 80n) - 1n;

const rotateByte = (byte: Value, leftBy: Value): Value => byte.mul(0x101).shl(leftBy).shrU(8).and(0xff);

function locateImage(ir: Builder, operand: Operand, access: "read" | "modify"): Value {
  requireX87(ir);
  ir.requireAlignment(operand.address, VECTOR_BYTES);
  return ir.locate(operand.address, IMAGE_BYTES, access);
}

/** Calls `visit` with each register's offset among the data registers, and its place in the image's stack. */
function eachStackRegister(top: Value, visit: (register: Value, position: number) => void): void {
  for (let slot = 0; slot < state.STACK_DEPTH; slot++) {
    const register = top.add(slot).and(state.STACK_DEPTH - 1);
    visit(register.shl(state.REGISTER_SHIFT), IMAGE.STACK + slot * VECTOR_BYTES);
  }
}

export const fxsave: Semantics = (ir, target) => {
  const { code } = ir;
  const image = locateImage(ir, target, "modify");
  const top = ir.get(state.X87_TOP, "i32");
  const saveXmm = (first: number): void => {
    for (
      let offset = first * VECTOR_BYTES;
      offset < (first + LEGACY_XMM_COUNT) * VECTOR_BYTES;
      offset += VECTOR_BYTES
    ) {
      code.store("v128", image, IMAGE.XMM + offset, ir.get(XMM + offset, "v128"));
    }
  };
  ir.writeAt(image, () => {
    code.store("u16", image, IMAGE.CONTROL, ir.get(state.X87_CONTROL, "i32"));
    code.store("u16", image, IMAGE.STATUS, statusWord(ir));
    code.store("u16", image, IMAGE.TAGS, rotateByte(ir.get(state.X87_OCCUPIED, "i32"), top));
    code.store("u16", image, IMAGE.OPCODE, code.load("u16", state.X87_OPCODE));
    for (const { position, offset, selector } of POINTERS) {
      code.store("i64", image, position, code.load("i64", offset));
      if (ir.size !== 64) code.store("i32", image, position + 4, code.load("u16", selector));
    }
    code.store("i32", image, IMAGE.MXCSR, readControl(ir));
    code.store("i32", image, IMAGE.MXCSR_MASK, state.SSE_CONTROL.WRITABLE);
    const meaningful = v128(EXTENDED_BITS);
    eachStackRegister(top, (register, position) =>
      code.store("v128", image, position, op("v128.and", code.load("v128", register, X87_REGISTERS), meaningful)),
    );
    saveXmm(0);
    ir.when(ir.inMode(MODE_BIT.CODE_64), () => saveXmm(LEGACY_XMM_COUNT));
  });
};

export const fxrstor: Semantics = (ir, source) => {
  const { code } = ir;
  const image = locateImage(ir, source, "read");
  const control = code.load("i32", image, IMAGE.MXCSR);
  checkControl(ir, control);
  ir.set(MXCSR, control);
  const status = code.load("u16", image, IMAGE.STATUS);
  const top = status.shrU(state.STATUS.TOP_SHIFT).and(state.STACK_DEPTH - 1);
  loadControlAndStatus(ir, code.load("u16", image, IMAGE.CONTROL), status);
  ir.set(state.X87_TOP, top);
  ir.set(state.X87_OCCUPIED, rotateByte(code.load("u8", image, IMAGE.TAGS), top.negate().add(state.STACK_DEPTH)));
  ir.storeState("u16", state.X87_OPCODE, 0, code.load("u16", image, IMAGE.OPCODE).and(state.OPCODE_MASK));
  for (const { position, offset, selector } of POINTERS) {
    const wide = ir.size === 64;
    ir.storeState("i64", offset, 0, code.load(wide ? "i64" : "i32", image, position).toI64());
    ir.storeState("u16", selector, 0, wide ? 0 : code.load("u16", image, position + 4));
  }
  eachStackRegister(top, (register, position) =>
    ir.storeState("v128", register, X87_REGISTERS, code.load("v128", image, position)),
  );
  const long = ir.inMode(MODE_BIT.CODE_64);
  for (let register = 0; register < 2 * LEGACY_XMM_COUNT; register++) {
    const address = XMM + register * VECTOR_BYTES;
    const saved = code.load("v128", image, IMAGE.XMM + register * VECTOR_BYTES);
    ir.set(
      address,
      register < LEGACY_XMM_COUNT || long.constant === 1 ? saved : long.select(saved, ir.get(address, "v128")),
    );
  }
};
