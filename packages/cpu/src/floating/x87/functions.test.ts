import { expect, it } from "vitest";
import { littleEndian } from "../../testing/host/case.ts";
import { Random } from "../../testing/random.ts";
import { ALL_EXCEPTIONS, Environment } from "../soft/environment.ts";
import { remainder, scale } from "../soft/exponent.ts";
import { decode, EXTENDED, encode } from "../soft/real.ts";
import { round } from "../soft/round.ts";
import * as soft from "../soft/transcendental.ts";
import { CONTROL, STATUS } from "../state.ts";
import { Rig } from "../testing/rig.ts";
import { readExtended } from "./unit.ts";

/** The host comparison allows these functions their last bit. Between our own two paths not even that may differ. */

const CASES = 1500 * Number(process.env.SIMLAB_EFFORT ?? 1);
const rig = new Rig("jit");

/** Name, second byte, what the soft float does, and the lowest and highest exponents of ST(0). */
const FUNCTIONS = [
  ["fsin", "fe", (unit, x) => soft.circular(unit, "sine", x), -12, 20],
  ["fcos", "ff", (unit, x) => soft.circular(unit, "cosine", x), -12, 20],
  ["fptan", "f2 ddd8", (unit, x) => soft.circular(unit, "tangent", x), -12, 20],
  ["f2xm1", "f0", soft.exponential, -8, -1],
  ["fyl2x", "f1", soft.logarithm, -3, 3],
  ["fyl2xp1", "f9", soft.logarithmOfSuccessor, -8, -2],
  ["fpatan", "f3", soft.arctangent, -6, 6],
  ["fscale", "fd", scale, -16000, 16000],
  ["fprem", "f8", (unit, x, y) => remainder(unit, x, y, false).value, -6, 66],
  ["fprem1", "f5", (unit, x, y) => remainder(unit, x, y, true).value, -6, 66],
];

/** Significands whose arguments reduce to almost nothing: those of 1 and of pi. */
const DELICATE = [1n << 63n, (1n << 64n) - 1n, 0xc90fdaa22168c235n];

function operand(random, lowest, highest) {
  const bits = random.oneIn(4) ? random.pick(DELICATE) ^ random.bits(random.between(1, 56)) : random.bits(64);
  const head = (random.oneIn(3) ? 0x8000 : 0) + EXTENDED.bias + random.between(lowest, highest);
  return (BigInt(head) << 64n) | bits | (1n << 63n);
}

it.each(FUNCTIONS)("%s gives the soft float's result in every rounding mode", (name, code, softly, lowest, highest) => {
  const random = new Random(name);
  const view = new DataView(rig.operand(16).buffer, rig.operand(16).byteOffset);
  for (let count = 0; count < CASES; count++) {
    const [x, y, rounding] = [operand(random, lowest, highest), operand(random, -4, 9), random.below(4)];
    rig.operand(10).set(littleEndian(x, 10));
    rig.operand(10, 0x10).set(littleEndian(y, 10));
    rig.setInteger(CONTROL.AFTER_INITIALISE | (rounding << CONTROL.ROUNDING_SHIFT), 0x20);
    // FNINIT, FLDCW, two FLDs, the function, FNSTSW and FSTP.
    rig.execute(`dbe3 d96f20 db6f10 db2f d9${code} dd7f30 db7f40`);
    const unit = new Environment("x87", ALL_EXCEPTIONS, rounding);
    const result = encode(EXTENDED, round(unit, softly(unit, decode(EXTENDED, x), decode(EXTENDED, y)), EXTENDED));
    const status = view.getUint16(0x30, true);
    const showsRounding = !/fprem|fptan/.test(name);
    const actual = [readExtended(view, 0x40), status & ALL_EXCEPTIONS, showsRounding && (status & STATUS.C1) !== 0];
    const expected = [result, unit.raised, showsRounding && unit.roundedUp];
    if (String(actual) !== String(expected)) expect(actual, `${x.toString(16)}, ${y.toString(16)}`).toEqual(expected);
  }
});
