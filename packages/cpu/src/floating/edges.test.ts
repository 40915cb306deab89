import { describe, expect, it } from "vitest";
import { VECTOR } from "../state/architecture.ts";
import { TIERS } from "../testing/board.ts";
import { Rig } from "./testing/rig.ts";

/** Cases that random operands seldom reach. */

describe.each(TIERS)("on the %s", (engine) => {
  const rig = new Rig(engine);
  /** The first run only fills the TLB, without which compiled code leaves everything to the interpreter. */
  const twice = (code: string) => [rig.execute(code), rig.execute(code)][1];

  it.each([
    [-(2 ** 31) - 0.25, 0x1f81, 0x80000000n, 0x1fa1],
    [2 ** 31 - 0.5, 0x1f81, 0x80000000n, 0x1f81],
    [2 ** 31 - 0.5, 0x3f81, 0x7fffffffn, 0x3fa1],
  ])("CVTSD2SI rounds %f under MXCSR %i before it checks the range", (number, before, integer, after) => {
    rig.setDoubles([number]);
    rig.setInteger(before, 8);
    twice("0fae5708 f20f2d07");
    expect([rig.cpu.getRegister("rax"), rig.cpu.save().mxcsr]).toEqual([integer, after]);
  });

  it("a product that rounds up to the smallest normal number has still underflowed", () => {
    rig.setDoubles([2 ** -1022, 1 - 2 ** -53]);
    rig.setInteger(0x1fa0, 16);
    twice("0fae5710 f20f1007 f20f594708 f20f114718");
    expect([rig.operand(8, 24).readDoubleLE(), rig.cpu.save().mxcsr]).toEqual([2 ** -1022, 0x1fb0]);
  });

  it("an unmasked underflow with an exact result is not inexact", () => {
    rig.setDoubles([2 ** -1000, 2 ** -1000]);
    rig.setInteger(0x1780, 16);
    expect(twice("0fae5710 f20f1007 f20f594708")).toBe(VECTOR.XF);
    expect(rig.cpu.save().mxcsr).toBe(0x1790);
  });

  it("FLD ST(7) overflows a full stack", () => {
    twice(`dbe3 ${"d9e8".repeat(8)} d9c7 dfe0`);
    expect(rig.cpu.getRegister("rax") & 0xffffn).toBe(0x3a41n);
  });

  it("an unmasked denormal operand stops FYL2X before its result can underflow", () => {
    rig.operand(10).fill(0).writeUInt8(1);
    rig.setInteger(0x37d, 16);
    // FLD TBYTE [BX] twice, FLDCW [BX+16], FYL2X, FNSTSW AX.
    twice("dbe3 db2f db2f d96f10 d9f1 dfe0");
    expect(rig.cpu.getRegister("rax") & 0xffffn).toBe(0xb082n);
  });

  it("FSIN reduces its angle by a 66-bit pi", () => {
    // FLDPI, FSIN, FSTP TBYTE [BX].
    twice("dbe3 d9eb d9fe db3f");
    expect(rig.operand(10).toString("hex")).toBe("0000000000000080bfbf");
  });
});
