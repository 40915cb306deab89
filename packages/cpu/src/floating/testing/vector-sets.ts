import { RDI, VECTOR } from "../../state/architecture.ts";
import { PACKED_INTEGER_ROWS } from "../../tables/mmx.ts";
import { SSE_ROWS } from "../../tables/sse.ts";
import { DATA } from "../../testing/host/case.ts";
import type { Reconcile } from "../../testing/host/compare.ts";
import { type Draft, FXSAVE } from "../../testing/host/draft.ts";
import type { RowSet } from "../../testing/host/generate.ts";
import { HOST_IS_AMD } from "../../testing/host/host.ts";
import { EXCEPTION } from "../soft/environment.ts";
import { DOUBLE, SINGLE } from "../soft/real.ts";
import { STATUS } from "../state.ts";
import { randomImage, sseControl } from "./image.ts";
import { lanes, number, relative } from "./numbers.ts";

/** The MMX and SSE rows, in sets by what their cases need. */

export interface FloatingSet extends RowSet {
  readonly reconcile?: Reconcile;
}

const ESTIMATE_ERROR = 1.5 * 2 ** -12;

function prepareState(draft: Draft): void {
  const { random, encoding } = draft;
  draft.floating = randomImage(random);
  // Operands are set as if TOP were 0.
  if (!random.oneIn(4)) draft.floating[FXSAVE.STATUS + 1] &= ~(7 << (STATUS.TOP_SHIFT - 8));
  if (encoding.operands.some(({ kind, bits }) => kind === "memory" && bits === 128) && !random.oneIn(8)) {
    draft.address &= ~15n;
  }
}

function prepareIntegers(draft: Draft): void {
  const { random, encoding } = draft;
  prepareState(draft);
  const bits = random.pick([8, 16, 32, 64]);
  const shared = Array.from({ length: 128 / bits }, () => random.edge(bits));
  encoding.operands.forEach((operand, position) => {
    if (operand.spec.file !== "xmm" && operand.spec.file !== "mmx") return;
    const vector = lanes(bits, shared.length, (lane) => (random.oneIn(3) ? shared[lane] : random.edge(bits)));
    const isCount = position === 1 && /^ps[lr][la]/.test(encoding.row.mnemonic) && !random.oneIn(4);
    draft.setOperand(position, isCount ? (vector << 64n) | BigInt(random.below(random.pick([17, 66]))) : vector);
  });
  // Whether bytes that are masked off can fault is up to the processor.
  const target = BigInt(DATA + 4000 + random.below(128));
  if (/^maskmov/.test(encoding.row.mnemonic)) draft.point(RDI, encoding.addressSize, encoding.segmentBase, target);
}

function prepareNumbers(draft: Draft): void {
  const { random, encoding } = draft;
  const kind = /^cvtt?(..)2/.exec(encoding.row.mnemonic)?.[1] ?? encoding.row.mnemonic.slice(-2);
  if (!/[ps][sd]/.test(kind)) {
    prepareIntegers(draft);
    return;
  }
  prepareState(draft);
  const format = kind[1] === "s" ? SINGLE : DOUBLE;
  const count = 128 / format.bits;
  const wildness = random.pick([0, 0, 1, 3]);
  const make = () => number(random, format, random.below(3) < wildness ? "wild" : "ordinary");
  const first = Array.from({ length: count }, make);
  const second = first.map((other) => (random.oneIn(4) ? relative(random, format, other) : make()));
  for (const [position, numbers] of [first, second].entries()) {
    if (encoding.operands[position].spec.file !== "xmm") continue;
    draft.setOperand(
      position,
      lanes(format.bits, count, (lane) => numbers[lane]),
    );
  }
}

/** Within the architecture's bound, our estimates count as the host's. Near the smallest normal number they may be 0. */
const reconcileEstimates: Reconcile = (_case, host, ours) => {
  const [expected, actual] = [host, ours].map(({ floating }) => new Float32Array(floating.buffer, FXSAVE.XMM, 64));
  expected.forEach((estimate, lane) => {
    const error = Math.abs(estimate - actual[lane]);
    const flushed = estimate * actual[lane] === 0 && error > 0 && error <= 2 ** -126 * (1 + 2 * ESTIMATE_ERROR);
    if (flushed || (error > 0 && error <= Math.abs(actual[lane]) * ESTIMATE_ERROR)) actual[lane] = estimate;
  });
};

/** The manuals leave open whether a faulting conversion fills the x87 stack, and whether a trapped result is inexact. */
const reconcileFaults: Reconcile = ({ name }, host, ours) => {
  if (host.vector === VECTOR.BP) return;
  if (name.includes("pi")) {
    ours.floating.set(host.floating.subarray(0, FXSAVE.MXCSR));
    ours.floating.set(host.floating.subarray(FXSAVE.ST, FXSAVE.XMM), FXSAVE.ST);
  }
  if (!HOST_IS_AMD) for (const { floating } of [host, ours]) floating[FXSAVE.MXCSR] &= ~EXCEPTION.INEXACT;
};

const among = (mnemonics: RegExp) => SSE_ROWS.filter(({ mnemonic }) => mnemonics.test(mnemonic));
const smallImmediate: RowSet["immediate"] = (random) => BigInt(random.below(random.pick([8, 18, 66, 256])));

export const VECTOR_SETS: Record<string, FloatingSet> = {
  "packed integers": {
    rows: PACKED_INTEGER_ROWS,
    encodings: 2,
    states: 4,
    prepare: prepareIntegers,
    immediate: smallImmediate,
  },
  "SSE moves and logic": {
    rows: among(/^(mov|unpck|shuf|and|or|xor)/),
    encodings: 2,
    states: 3,
    prepare: prepareIntegers,
  },
  "SSE arithmetic": {
    rows: among(/^(h?add|h?sub|mul|div|sqrt)/),
    encodings: 3,
    states: 40,
    prepare: prepareNumbers,
    reconcile: reconcileFaults,
  },
  "SSE comparisons": { rows: among(/^(min|max|cmp|u?comi)/), states: 16, prepare: prepareNumbers },
  "SSE conversions": {
    rows: among(/^cvt/),
    encodings: 3,
    states: 24,
    prepare: prepareNumbers,
    reconcile: reconcileFaults,
  },
  "SSE estimates": { rows: among(/^(rcp|rsqrt)/), states: 16, prepare: prepareNumbers, reconcile: reconcileEstimates },
  MXCSR: {
    rows: among(/mxcsr$/),
    prepare(draft) {
      prepareState(draft);
      // Bit 17 is left out: AMD's newer processors use it.
      draft.setOperand(
        0,
        BigInt(sseControl(draft.random) + (draft.random.oneIn(6) ? 2 ** draft.random.between(18, 31) : 0)),
      );
    },
  },
};
