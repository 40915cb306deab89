import { ALL_OCCUPIED, CONTROL, SSE_CONTROL, X87_CONTROL, X87_OCCUPIED } from "../floating/state.ts";
import { CR0, CS, GDTR, GS, IDTR, LDTR, RDX, SEGMENT, TR } from "../state/architecture.ts";
import * as at from "../state/layout.ts";
import { setFlagsNow } from "../state/snapshot.ts";
import type { Core } from "./core.ts";
import { SIGNATURE } from "./cpuid.ts";
import { SYSTEM_TYPE, TSS_BUSY } from "./descriptors.ts";

const DATA = SEGMENT.PRESENT | SEGMENT.CODE_OR_DATA | SEGMENT.READ_WRITE | SEGMENT.ACCESSED;

/** The state at power-on. The time and the level of the interrupt line are not the processor's to reset. */
export function resetCore(core: Core): void {
  const { state, timeline } = core;
  const [now, line] = [timeline.now, state.words[at.INTERRUPT_LINE >> 2]];
  state.bytes.fill(0, 0, at.ARGUMENTS);
  timeline.now = now;
  state.words[at.INTERRUPT_LINE >> 2] = line;
  state.doubles[at.INTERRUPT_SHADOW >> 3] = -1;
  state.quads[at.TSC_OFFSET >> 3] = BigInt(-now);
  state.words[at.CONTROL_0 >> 2] = CR0.CD | CR0.NW | CR0.ET;
  state.words[at.MXCSR >> 2] = SSE_CONTROL.AFTER_RESET;
  state.words[X87_CONTROL >> 2] = CONTROL.AFTER_RESET;
  state.words[X87_OCCUPIED >> 2] = ALL_OCCUPIED;
  setFlagsNow(core, 0);
  state.setRegister(RDX, BigInt(SIGNATURE));
  state.rip = 0xfff0n;

  const low = { selector: 0, base: 0n, limit: 0xffff };
  for (let segment = 0; segment <= GS; segment++) state.setSegment(segment, { ...low, attributes: DATA });
  state.setSegment(CS, { selector: 0xf000, base: 0xffff0000n, limit: 0xffff, attributes: DATA | SEGMENT.CODE });
  state.setSegment(LDTR, { ...low, attributes: SEGMENT.PRESENT | SYSTEM_TYPE.LDT });
  state.setSegment(TR, { ...low, attributes: SEGMENT.PRESENT | SYSTEM_TYPE.TSS_16 | TSS_BUSY });
  for (const table of [GDTR, IDTR]) state.setSegment(table, { ...low, attributes: 0 });

  core.debug.reset();
  core.mmu.walker.pointers.fill(0);
  core.storedMsrs = new Map();
  core.halted = core.shutDown = core.nmiPending = core.nmiBlocked = false;
  core.mmu.flush(true);
  state.deriveMode();
}
