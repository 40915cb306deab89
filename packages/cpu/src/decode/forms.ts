import { ROWS, TOO_LONG_ROW, UNDEFINED_ROW } from "../tables/index.ts";
import type { OperandSize, Row } from "./row.ts";

export type Repeat = "none" | "whileEqual" | "whileNotEqual";

/** A row with everything decided that changes the shape of its code. The interpreter has one handler for each. */
export interface Form {
  readonly id: number;
  readonly row: Row;
  readonly size: OperandSize;
  /** ModRM.rm names memory. */
  readonly memory: boolean;
  readonly repeat: Repeat;
}

export interface Candidate {
  readonly row: Row;
  /** Indexed by `formKey`. */
  readonly forms: readonly Form[];
}

export const REPEATS: readonly Repeat[] = ["none", "whileEqual", "whileNotEqual"];
const SIZES: readonly OperandSize[] = [16, 32, 64];

export const formKey = (size: OperandSize, memory: boolean, repeat: number): number =>
  (size >> 5) * 6 + (memory ? 3 : 0) + repeat;

const forms: Form[] = [];

function sizeFor(row: Row, size: OperandSize): OperandSize {
  if (!row.sized || (size === 64 && row.only === "legacy")) return 32;
  return size === 16 && row.prefix && row.prefix !== "np" && row.opcode >= 0x100 ? 32 : size;
}

function expand(row: Row): Candidate {
  const byKey: Form[] = [];
  const canBeMemory = row.form !== "register" && row.operands.some(({ source }) => source === "rm");
  for (const encodedSize of SIZES) {
    for (const encodedMemory of [false, true]) {
      for (let encodedRepeat = 0; encodedRepeat < REPEATS.length; encodedRepeat++) {
        const size = sizeFor(row, encodedSize);
        const memory = row.form === "memory" || (encodedMemory && canBeMemory);
        const repeat = row.repeatable ? encodedRepeat : 0;
        const key = formKey(size, memory, repeat);
        byKey[key] ??= forms[forms.push({ id: forms.length, row, size, memory, repeat: REPEATS[repeat] }) - 1];
        byKey[formKey(encodedSize, encodedMemory, encodedRepeat)] = byKey[key];
      }
    }
  }
  return { row, forms: byKey };
}

const candidates: Candidate[][] = Array.from({ length: 0x200 }, () => []);
for (const candidate of ROWS.map(expand)) {
  for (let step = 0; step < candidate.row.opcodeCount; step++) candidates[candidate.row.opcode + step].push(candidate);
}

/** By opcode. */
export const CANDIDATES: readonly (readonly Candidate[])[] = candidates;
export const UNDEFINED_FORM = expand(UNDEFINED_ROW).forms[0];
export const TOO_LONG_FORM = expand(TOO_LONG_ROW).forms[0];
export const FORMS: readonly Form[] = forms;
