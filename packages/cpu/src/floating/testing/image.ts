import { FXSAVE_BYTES, littleEndian } from "../../testing/host/case.ts";
import { FXSAVE } from "../../testing/host/draft.ts";
import type { Random } from "../../testing/random.ts";
import { ALL_EXCEPTIONS, EXCEPTION } from "../soft/environment.ts";
import { CONDITION_CODES, CONTROL, SSE_CONTROL, STATUS } from "../state.ts";

/** Random control and status registers, most of them like the ones that programs run under. */

const masks = (random: Random): number => (random.oneIn(5) ? random.word() & ALL_EXCEPTIONS : ALL_EXCEPTIONS);
const flags = (random: Random): number =>
  random.pick([0, EXCEPTION.INEXACT, EXCEPTION.INEXACT, ALL_EXCEPTIONS, random.word() & ALL_EXCEPTIONS]);
const rounding = (random: Random): number => (random.oneIn(2) ? 0 : random.below(4));

export function sseControl(random: Random): number {
  const { MASK_SHIFT, ROUNDING_SHIFT, FLUSH_TO_ZERO, DENORMALS_ARE_ZERO } = SSE_CONTROL;
  const flushing = random.oneIn(3) ? random.word() & (FLUSH_TO_ZERO | DENORMALS_ARE_ZERO) : 0;
  // One exception that is not yet sticky shows whether a fast path misses exactly that one.
  const sticky = random.oneIn(3) ? ALL_EXCEPTIONS & ~(1 << random.below(6)) : flags(random);
  return sticky | (masks(random) << MASK_SHIFT) | (rounding(random) << ROUNDING_SHIFT) | flushing;
}

export function x87Control(random: Random): number {
  const precision = random.pick([3, 3, 3, 2, 0]) << CONTROL.PRECISION_SHIFT;
  return masks(random) | CONTROL.ALWAYS_SET | precision | (rounding(random) << CONTROL.ROUNDING_SHIFT);
}

/** An FXSAVE image with random registers, of which ST(7) is usually the only empty one. */
export function randomImage(random: Random): Uint8Array {
  const image = new Uint8Array(FXSAVE_BYTES);
  const words = new Uint32Array(image.buffer);
  for (let offset = FXSAVE.ST; offset < FXSAVE.XMM + 16 * 16; offset += 4) words[offset / 4] = random.word();
  const [control, top] = [x87Control(random), random.below(8)];
  const raised = flags(random) & (random.oneIn(8) ? ALL_EXCEPTIONS : control);
  const pending = raised & ~control ? STATUS.PENDING : 0;
  const status = raised | pending | (random.word() & CONDITION_CODES) | (top << STATUS.TOP_SHIFT);
  image.set(littleEndian(BigInt(control), 2), FXSAVE.CONTROL);
  image.set(littleEndian(BigInt(status), 2), FXSAVE.STATUS);
  image[FXSAVE.TAGS] = random.oneIn(10) ? random.word() : ~(1 << ((top + 7) & 7));
  words[FXSAVE.MXCSR / 4] = sseControl(random);
  return image;
}
