import { describe, expect, it } from "vitest";
import { Rig } from "./testing/rig.ts";

/** What programs commonly do must stay in compiled code. The host comparison shows that the results are right. */

const DENORMAL = 2 ** -1040;
const NOTHING_RAISED = 0x1f80;
const FLUSHING = 0x9fc0;
const TRUNCATING = 0x7f80;

/** Loads MXCSR from [BX+0x20], XMM0 from [BX] and XMM1 from [BX+0x10]. */
const SSE_SETUP = "0fae5720 0f2807 0f284f10";
const SSE = { add: "58c1", sub: "5cc1", mul: "59c1", div: "5ec1", sqrt: "51c1", max: "5fc1", narrow: "5ac1" };
const scalarAndPacked = (...names: (keyof typeof SSE)[]): string[] =>
  names.flatMap((name) => [`f20f${SSE[name]}`, `660f${SSE[name]}`]);
const [UCOMISD, CVTTSD2SI, CVTSI2SS, CVTTPD2DQ] = ["660f2ec1", "f20f2cc1", "f30f2ac3", "660fe6c1"];
const EVERYTHING = [...scalarAndPacked(...(Object.keys(SSE) as "add"[])), UCOMISD, CVTTSD2SI, CVTSI2SS, CVTTPD2DQ];
const BASIC = scalarAndPacked("add", "sub", "mul", "div");

const rig = new Rig("jit");

/** Instructions that are interpreted once the flags are sticky, apart from the one that stops the run. */
function interpreted(code: string): number {
  rig.execute(code);
  const before = rig.cpu.statistics.interpretedInstructions;
  expect(rig.execute(code)).toBeUndefined();
  return rig.cpu.statistics.interpretedInstructions - before - 1;
}

describe("SSE stays in compiled code", () => {
  it.each([
    ["with inexact results", NOTHING_RAISED, 0.1, 0.3, EVERYTHING],
    ["with only exact results", NOTHING_RAISED, 18, 9, EVERYTHING],
    ["with exact results under directed rounding", TRUNCATING, 18, 9, EVERYTHING],
    ["with zeros", NOTHING_RAISED, 0, 0, EVERYTHING],
    ["with infinities", NOTHING_RAISED, Number.POSITIVE_INFINITY, 3, [...BASIC, UCOMISD]],
    ["with NaNs", NOTHING_RAISED, 1, Number.NaN, [...BASIC, UCOMISD, CVTTSD2SI]],
    ["with denormals", NOTHING_RAISED, DENORMAL, 0.3, [...BASIC, UCOMISD]],
    ["under FTZ and DAZ", FLUSHING, 0.1, 0.3, EVERYTHING],
    ["while FTZ flushes", FLUSHING, 2 ** -1000, 2 ** -40, BASIC],
    ["while DAZ flushes", FLUSHING, DENORMAL, 0.3, BASIC],
  ])("%s", (_name, control, left, right, instructions) => {
    rig.setDoubles([left, left, right, right]);
    const slow = instructions.filter((instruction) => {
      rig.setInteger(control, 0x20);
      return interpreted(`${SSE_SETUP} ${instruction} 0fae5f20`) > 0;
    });
    expect(slow).toEqual([]);
  });
});

describe("x87 stays in compiled code", () => {
  /** FNINIT, FLDCW [BX+0x20], FLD QWORD [BX], FLD QWORD [BX+8]. */
  const SETUP = "dbe3 d96f20 dd07 dd4708";
  const INSTRUCTIONS = [
    ...["dec1", "dee9", "dec9", "dc7708", "de4f20", "d9fa", "d9fc", "d9e0", "d9c9", "d9c1", "d9ee", "d9e5"],
    ...["ded9", "dbf1", "dac1", "d95f30", "dd5f30", "db7f30 db6f30", "db5f30", "df7f30", "dd4f30", "df4720"],
  ];

  it.each([
    ["at extended precision", 0x37f, 0.1],
    ["at double precision", 0x27f, 0.1],
    ["while truncating", 0xf7f, 0.1],
    ["with zeros", 0x37f, 0],
  ])("%s", (_name, control, first) => {
    rig.setDoubles([first, 1234.567]);
    rig.setInteger(control, 0x20);
    expect(INSTRUCTIONS.filter((instruction) => interpreted(`${SETUP} ${instruction}`) > 0)).toEqual([]);
  });

  it("with transcendental functions, remainders and exponents", () => {
    rig.setDoubles([3.7, 0.21]);
    rig.setInteger(0x37f, 0x20);
    const functions = ["f0", "f1", "f2", "f3", "f4", "f5", "f8", "f9", "fb", "fd", "fe", "ff"];
    expect(functions.filter((code) => interpreted(`${SETUP} d9${code}`) > 0)).toEqual([]);
  });
});
