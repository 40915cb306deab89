import { DS } from "../state/architecture.ts";
import { ZERO } from "../state/layout.ts";
import { type Form, UNDEFINED_FORM } from "./forms.ts";
import type { OperandSize } from "./row.ts";

/** A decoded instruction. Registers are given by their address in the processor's state. */
export class Instruction {
  form: Form = UNDEFINED_FORM;
  length = 0;
  /** The operand in ModRM.reg or in the opcode, and the one in ModRM.rm if that is not memory. */
  reg = 0;
  rm = 0;
  segment = DS;
  addressSize: OperandSize = 16;
  /** NEXT_IP for a RIP-relative address; ZERO for none. */
  base = ZERO;
  index = ZERO;
  scale = 0;
  displacement = 0;
  /** Signed. Also holds a branch displacement or a direct offset. A bigint only if it was encoded in 8 bytes. */
  immediate: number | bigint = 0;
  secondImmediate = 0;
  /** The 11 bits that the x87 unit records: the low three of the opcode, then ModRM. */
  x87Opcode = 0;
}
