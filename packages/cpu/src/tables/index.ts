import { type Row, row } from "../decode/row.ts";
import { raises } from "../semantics/system.ts";
import { VECTOR } from "../state/architecture.ts";
import { INTEGER_ROWS } from "./integer.ts";
import { SYSTEM_ROWS } from "./system.ts";

/** The opcode table. It drives the decoder, both tiers and the test generator. */
export const ROWS: readonly Row[] = [...INTEGER_ROWS, ...SYSTEM_ROWS];

/** What bytes decode as when no row fits, and when they run past 15. */
export const UNDEFINED_ROW = row("0f 0b", "ud2", "", raises(VECTOR.UD));
export const TOO_LONG_ROW = row("0f 0b", "(too long)", "", raises(VECTOR.GP));
