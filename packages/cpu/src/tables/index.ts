import { type Row, row } from "../decode/row.ts";
import { raises } from "../semantics/system.ts";
import { VECTOR } from "../state/architecture.ts";
import { INTEGER_ROWS } from "./integer.ts";
import { PACKED_INTEGER_ROWS } from "./mmx.ts";
import { SSE_ROWS } from "./sse.ts";
import { SYSTEM_ROWS } from "./system.ts";
import { X87_ROWS } from "./x87.ts";

/** The opcode table. It drives the decoder, both tiers and the test generator. */
export const ROWS: readonly Row[] = [...INTEGER_ROWS, ...SYSTEM_ROWS, ...PACKED_INTEGER_ROWS, ...SSE_ROWS, ...X87_ROWS];

/** What bytes decode as when no row fits, and when they run past 15. */
export const UNDEFINED_ROW = row("0f 0b", "ud2", "", raises(VECTOR.UD));
export const TOO_LONG_ROW = row("0f 0b", "(too long)", "", raises(VECTOR.GP));
