import type { Row } from "../../decode/row.ts";
import { EFFORT, Random } from "../random.ts";
import type { Case, Mode } from "./case.ts";
import { Draft } from "./draft.ts";
import { type Choices, Encoding } from "./encoding.ts";
import { isEmulated } from "./host.ts";

/** Rows of the opcode table, and what their cases need beyond random integer operands. */
export interface RowSet extends Choices {
  readonly rows: readonly Row[];
  /** For each row and mode. An encoding costs a compilation; a further state for it is cheap. */
  readonly encodings?: number;
  readonly states?: number;
  /** False for an encoding that the host cannot judge. */
  allows?(encoding: Encoding): boolean;
  /** Sets operands and other state. Afterwards one register of the memory operand's address is overwritten. */
  prepare?(draft: Draft): void;
  /** Sees the final state and fills in `draft.ignored`. False drops a case whose outcome is undefined. */
  review?(draft: Draft): boolean | undefined;
}

const ATTEMPTS = 200;

/** QEMU lacks the second encoding of TEST. */
const NOT_EMULATED = ["f6 /1", "f7 /1"];

export const runsIn = (row: Row, mode: Mode): boolean =>
  row.only !== (mode === 64 ? "legacy" : "long") && !(NOT_EMULATED.includes(row.encoding) && isEmulated(mode));

function casesOfEncoding(set: RowSet, encoding: Encoding, random: Random): Case[] {
  if (set.allows?.(encoding) === false) return [];
  return Array.from({ length: set.states ?? 6 }, () => new Draft(encoding, random)).flatMap((draft) => {
    set.prepare?.(draft);
    return draft.aim() && set.review?.(draft) !== false ? [draft.finish()] : [];
  });
}

/** Fails rather than leave a row without cases. */
export function generateCases(set: RowSet, mode: Mode): Case[] {
  const wanted = (set.encodings ?? 4) * EFFORT;
  return set.rows
    .filter((row) => runsIn(row, mode))
    .flatMap((row) => {
      const random = new Random(`${row.encoding} ${row.mnemonic} ${mode}`);
      const groups: Case[][] = [];
      for (let attempt = 0; groups.length < wanted; attempt++) {
        if (attempt === ATTEMPTS * wanted) throw new Error(`no usable case of ${row.mnemonic} (${row.encoding})`);
        const cases = casesOfEncoding(set, new Encoding(row, mode, random, set), random);
        if (cases.length > 0) groups.push(cases);
      }
      return groups.flat();
    });
}
