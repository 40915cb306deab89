import { FLAG, RSP } from "../../state/architecture.ts";
import { SSE_ROWS } from "../../tables/sse.ts";
import { X87_ROWS } from "../../tables/x87.ts";
import { type Case, CODE, DATA, Ignored, littleEndian } from "../../testing/host/case.ts";
import { FXSAVE } from "../../testing/host/draft.ts";
import { HOST_IS_AMD } from "../../testing/host/host.ts";
import { EFFORT, Random } from "../../testing/random.ts";
import { ALL_EXCEPTIONS } from "../soft/environment.ts";
import { DOUBLE, EXTENDED, SINGLE } from "../soft/real.ts";
import { CONDITION_CODES, CONTROL, EXTENDED_BYTES, SSE_CONTROL } from "../state.ts";
import { randomImage, sseControl } from "./image.ts";
import { lanes, number } from "./numbers.ts";

/** Runs of instructions on a few registers, where compiled code passes results on without looking at them again. */

const REGISTERS = 3;
const LENGTH = 10;
const CONTROL_SLOTS = 4;
const ALL_MASKED = ALL_EXCEPTIONS << SSE_CONTROL.MASK_SHIFT;

function chooseRows(unit: "sse" | "x87", precision: string) {
  const sse = new RegExp(
    `^((add|sub|mul|div|sqrt|min|max|cmp|mova?|xor|u?comi)[ps]?${precision}|cvt[ps][sd]2[ps][sd])$`,
  );
  const x87 = /^f((add|sub|mul|div)r?p?|ld|ld1|ldz|stp?|xch|chs|sqrt|rndint|com|ucomi|cmov.*|..cstp)$/;
  const rows =
    unit === "sse"
      ? SSE_ROWS.filter((row) => sse.test(row.mnemonic))
      : X87_ROWS.filter((row) => x87.test(row.mnemonic));
  return rows.filter((row) => row.form !== "memory" && row.encoding !== "d9 /3");
}

function instructions(random: Random, unit: "sse" | "x87", precision: string): number[] {
  const rows = chooseRows(unit, precision);
  return Array.from({ length: LENGTH }, () => {
    // LDMXCSR from a slot at RSP.
    if (unit === "sse" && random.oneIn(10)) return [0x0f, 0xae, 0x54, 0x24, 4 * random.below(CONTROL_SLOTS)];
    const { prefix, opcode, extension, fixedModRm, operands } = random.pick(rows);
    return [
      ...(prefix && prefix !== "np" ? [Number.parseInt(prefix, 16)] : []),
      ...(opcode > 0xff ? [0x0f, opcode & 0xff] : [opcode]),
      fixedModRm ?? 0xc0 | ((extension ?? random.below(REGISTERS)) << 3) | random.below(REGISTERS),
      ...(operands.length === 3 ? [random.below(8)] : []),
    ];
  }).flat();
}

function startingImage(random: Random, precision: string): Uint8Array {
  const image = randomImage(random);
  const view = new DataView(image.buffer);
  view.setUint16(FXSAVE.CONTROL, view.getUint16(FXSAVE.CONTROL, true) | ALL_EXCEPTIONS | CONTROL.ALWAYS_SET, true);
  view.setUint16(FXSAVE.STATUS, 0, true);
  view.setUint8(FXSAVE.TAGS, 0x1f);
  view.setUint32(FXSAVE.MXCSR, sseControl(random) | ALL_MASKED, true);
  const format = precision === "s" ? SINGLE : DOUBLE;
  const temper = () => (random.oneIn(4) ? "wild" : "ordinary");
  for (let register = 0; register < 5; register++) {
    const vector = lanes(format.bits, 128 / format.bits, () => number(random, format, temper()));
    image.set(littleEndian(vector, 16), FXSAVE.XMM + 16 * register);
    image.set(littleEndian(number(random, EXTENDED, temper()), EXTENDED_BYTES), FXSAVE.ST + 16 * register);
  }
  return image;
}

export function sequences(unit: "sse" | "x87"): Case[] {
  const random = new Random(`${unit} sequences`);
  const ignored = new Ignored();
  if (!HOST_IS_AMD) ignored.floating.push({ offset: FXSAVE.STATUS, bytes: littleEndian(BigInt(CONDITION_CODES), 2) });
  const registers = new BigUint64Array(16).fill(BigInt(DATA), RSP, RSP + 1);
  return Array.from({ length: 40 * EFFORT }, (_, index) => {
    const precision = random.pick(["s", "d"]);
    const code = Uint8Array.from(instructions(random, unit, precision));
    return Array.from({ length: 16 }, (): Case => {
      const controls = lanes(32, CONTROL_SLOTS, () => BigInt(sseControl(random) | ALL_MASKED));
      const patches = [{ offset: 0, bytes: littleEndian(controls, 4 * CONTROL_SLOTS) }];
      const [flags, floating] = [FLAG.ALWAYS_SET | FLAG.IF, startingImage(random, precision)];
      return { name: `run ${index}`, mode: 64, code, ip: CODE + 256, registers, flags, floating, patches, ignored };
    });
  }).flat();
}
