import { describe, expect, it } from "vitest";
import { CR0, CR4, VECTOR } from "../state/architecture.ts";
import { TIERS } from "../testing/board.ts";
import { CODE_OFFSET, LINEAR_CODE, OPERAND, Rig } from "./testing/rig.ts";

const CODE = {
  fld1: "d9e8",
  fwait: "9b",
  fninit: "dbe3",
  fnstsw: "dfe0",
  fxsave: "0fae07",
  paddb: "0ffcc0",
  emms: "0f77",
  addps: "0f58c0",
  stmxcsr: "0fae1f",
  cvtpi2ps: "0f2ac0",
};
/** FNINIT, FLDCW [BX], FLD1, FLDZ, FDIVP. */
const DIVIDE_BY_ZERO = "dbe3 d92f d9e8 d9ee def9";
const ZERO_DIVIDE_UNMASKED = 0x37b;
const { UD, NM, MF, XF } = VECTOR;

describe.each(TIERS)("the floating-point units on the %s", (engine) => {
  function faults(make: () => Rig): Record<string, number> {
    const rig = make();
    const before = rig.cpu.save();
    const vectors = Object.entries(CODE).map(([name, code]) => {
      rig.cpu.restore(before);
      return [name, rig.execute(code)];
    });
    return Object.fromEntries(vectors.filter(([, vector]) => vector !== undefined));
  }
  const all = (vector: number, ...names: string[]) => Object.fromEntries(names.map((name) => [name, vector]));
  const x87 = ["fld1", "fninit", "fnstsw", "fxsave"];
  const vector = ["paddb", "emms", "addps", "stmxcsr", "cvtpi2ps"];

  it("obey CR0.EM, CR0.TS, CR0.MP and CR4.OSFXSR", () => {
    expect(faults(() => new Rig(engine))).toEqual({});
    expect(faults(() => new Rig(engine, CR0.EM))).toEqual({ ...all(NM, ...x87), ...all(UD, ...vector) });
    expect(faults(() => new Rig(engine, CR0.TS))).toEqual(all(NM, ...x87, ...vector));
    expect(faults(() => new Rig(engine, CR0.TS | CR0.MP))).toEqual(all(NM, "fwait", ...x87, ...vector));
    expect(faults(() => new Rig(engine, 0, 0))).toEqual(all(UD, "addps", "stmxcsr", "cvtpi2ps"));
  });

  it("deliver a pending x87 exception at the next instruction that waits, also after a snapshot", () => {
    const pending = () => {
      const rig = new Rig(engine);
      rig.setInteger(ZERO_DIVIDE_UNMASKED);
      expect(rig.execute(DIVIDE_BY_ZERO)).toBeUndefined();
      return rig;
    };
    expect(faults(pending)).toEqual(all(MF, "fld1", "fwait", "paddb", "emms", "cvtpi2ps"));
  });

  it("carry on past a pending x87 exception without CR0.NE", () => {
    const rig = new Rig(engine);
    rig.cpu.setRegister("cr0", BigInt(CR0.ET));
    rig.setInteger(ZERO_DIVIDE_UNMASKED);
    expect(rig.execute(`${DIVIDE_BY_ZERO} ${CODE.fwait} ${CODE.fld1} ${CODE.fnstsw}`)).toBeUndefined();
    expect(rig.cpu.getRegister("rax")).toBe(0xa884n);
  });

  it.each([
    [XF, CR4.OSFXSR | CR4.OSXMMEXCPT],
    [UD, CR4.OSFXSR],
  ])("turn an unmasked SSE exception into vector %i under CR4 %i", (expected, cr4) => {
    const rig = new Rig(engine, 0, cr4);
    rig.setInteger(0x1f00);
    // LDMXCSR [BX], then DIVPS of zeros.
    expect(rig.execute("0fae17 0f5ec0")).toBe(expected);
    expect(rig.cpu.save().mxcsr).toBe(0x1f01);
  });

  it("start as after a reset, not as after FNINIT", () => {
    const rig = new Rig(engine);
    rig.execute("d937");
    expect(rig.operand(6).toString("hex")).toBe("400000005555");
  });

  describe("record the last instruction and its operand", () => {
    /** FNINIT, FLD DWORD [BX+0x40], and then a control instruction, which does not count. */
    const LOAD = "dbe3 d94740 dbe2";
    const [opcode, instruction, operand] = [0x147, LINEAR_CODE + 2, OPERAND + 0x40];
    const fields = (bytes: Buffer, size: number) =>
      Array.from({ length: 4 }, (_, field) => bytes.readUIntLE((3 + field) * size, size));

    it("as linear addresses in the real-mode formats", () => {
      const rig = new Rig(engine);
      const upper = ((instruction >> 16) << 12) | opcode;
      rig.execute(`${LOAD} d937`);
      expect(fields(rig.operand(14), 2)).toEqual([instruction & 0xffff, upper, operand, 0]);
      rig.execute("dbe3 d927 66d937");
      expect(fields(rig.operand(28), 4)).toEqual([0xffff0000 + (instruction & 0xffff), upper, 0xffff0000 + operand, 0]);
    });

    it("as selectors and offsets in the protected-mode formats", () => {
      const rig = new Rig(engine);
      rig.execute(LOAD);
      const { selector } = rig.cpu.getSegment("cs");
      rig.cpu.setRegister("cr0", BigInt(CR0.ET | CR0.PE));
      rig.execute("66d937");
      expect(fields(rig.operand(28), 4)).toEqual([CODE_OFFSET + 2, (opcode << 16) | selector, operand, 0xffff0000]);
      rig.execute("dbe3 66d927 d937");
      expect(fields(rig.operand(14), 2)).toEqual([CODE_OFFSET + 2, selector, operand, 0]);
    });

    it("through FXSAVE and FXRSTOR", () => {
      const rig = new Rig(engine);
      rig.execute(`${LOAD} 0fae07 dbe3 0fae0f`);
      expect(rig.operand(18, 6).toString("hex")).toBe("4701" + "0201000034120000" + "4020000000000000");
      expect(rig.cpu.save()).toMatchObject({
        "x87.opcode": opcode,
        "x87.instructionOffset": BigInt(CODE_OFFSET + 2),
        "x87.instructionSelector": 0x1234,
        "x87.dataOffset": BigInt(operand),
      });
    });
  });

  it("leave XMM8 to XMM15 alone in FXSAVE and FXRSTOR outside 64-bit mode", () => {
    const rig = new Rig(engine);
    rig.operand(512).fill(0xaa);
    rig.execute("0fae07 0fae0f");
    expect(rig.operand(512 - 288, 288).every((byte) => byte === 0xaa)).toBe(true);
    expect(rig.cpu.save().xmm).toEqual(new Uint8Array(256));
  });
});
