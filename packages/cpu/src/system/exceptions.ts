import { FLAG, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { DR6 } from "./debug.ts";
import { Fault } from "./fault.ts";
import { enter } from "./interrupts.ts";
import { enterQuickly } from "./shortcuts.ts";

/** The sources of interrupts and exceptions, and what follows when their delivery fails. */

const EXTERNAL = 1;
const CONTRIBUTORY: readonly number[] = [VECTOR.DE, VECTOR.TS, VECTOR.NP, VECTOR.SS, VECTOR.GP];

/** Returns the fault that delivery itself raised, if any. */
function attempt(core: Core, vector: number, code: number | undefined, extraFlags: number): Fault | undefined {
  const { state } = core;
  try {
    const flags = core.flags | extraFlags;
    if (!enterQuickly(core, vector, code, flags)) {
      state.rip = enter(core, { vector, code, returnAddress: state.rip, flags, software: false });
    }
    core.resumeAt = -1;
    return undefined;
  } catch (fault) {
    if (!(fault instanceof Fault)) throw fault;
    return fault.vector === VECTOR.PF || fault.vector === VECTOR.AC
      ? fault
      : new Fault(fault.vector, (fault.code ?? 0) | EXTERNAL);
  }
}

function isDouble(first: number, second: number): boolean {
  // A processor would raise #AC on a misaligned stack for ever.
  if (second === VECTOR.AC) return first === VECTOR.AC || first === VECTOR.PF || CONTRIBUTORY.includes(first);
  if (second === VECTOR.PF) return first === VECTOR.PF;
  return CONTRIBUTORY.includes(second) && (first === VECTOR.PF || CONTRIBUTORY.includes(first));
}

/** Delivers an exception that returns to RIP, escalating to a double fault and then to shutdown. */
export function deliverException(core: Core, exception: Fault): void {
  for (let fault = exception; ; ) {
    core.delivered.exceptions++;
    core.probe?.noteInterruption({ kind: "exception", vector: fault.vector, code: fault.code });
    const restartable = fault.vector !== VECTOR.DB && fault.vector !== VECTOR.DF;
    const next = attempt(core, fault.vector, fault.code, restartable ? FLAG.RF : 0);
    if (!next) return;
    if (fault.vector === VECTOR.DF) break;
    fault = isDouble(fault.vector, next.vector) ? new Fault(VECTOR.DF) : next;
  }
  core.halted = core.shutDown = true;
  core.bus.shutdown();
}

/** Between instructions. */
export function deliverInterrupt(core: Core, vector: number): void {
  core.delivered.interrupts++;
  core.probe?.noteInterruption({ kind: "external", vector });
  const fault = attempt(core, vector, undefined, 0);
  if (fault) deliverException(core, fault);
}

export function softwareInterrupt(core: Core, vector: bigint, checked: bigint): void {
  const { state } = core;
  core.probe?.noteInterruption({ kind: "software", vector: Number(vector) });
  const flags = core.flags & ~FLAG.RF;
  state.nextIp = enter(core, { vector: Number(vector), returnAddress: state.nextIp, flags, software: checked !== 0n });
  core.debug.due &= ~DR6.SINGLE_STEP;
}
