import { ARGUMENTS, INTERRUPT_LINE, INTERRUPT_SHADOW, TSC_OFFSET } from "../state/layout.ts";
import type { Core } from "./core.ts";
import { DR6, DR7 } from "./debug.ts";

const DEBUG_INDEXES = [0, 1, 2, 3, DR6.INDEX, DR7.INDEX];

/** One CPU's registers, kept aside while another has the engine. The TLBs and the time are not part of it. */
export class Context {
  readonly #bytes = new Uint8Array(ARGUMENTS);
  readonly #view = new DataView(this.#bytes.buffer);
  readonly #debugRegisters = new BigUint64Array(8);
  readonly #pointers = new Int32Array(8);
  #storedMsrs = new Map<number, bigint>();
  /** Of the conditions that hold for one instant, those that held when it was put aside. */
  #held = { shadow: false, resume: false, debug: false };
  #trapDue = 0;
  #idle = false;
  #shutDown = false;
  #halted = false;
  #takesInterrupts = false;
  #nmiBlocked = false;
  nmiPending = false;

  /** Whether it would do anything if it ran. */
  get isRunnable(): boolean {
    const interrupted = this.#takesInterrupts && this.#view.getInt32(INTERRUPT_LINE, true) !== 0;
    return !this.#shutDown && (!this.#idle || interrupted || (this.nmiPending && !this.#nmiBlocked));
  }

  get timeStampOffset(): bigint {
    return this.#view.getBigUint64(TSC_OFFSET, true);
  }

  setInterruptLine(raised: boolean): void {
    this.#view.setInt32(INTERRUPT_LINE, raised ? 1 : 0, true);
  }

  /** Between instructions. */
  takeFrom(core: Core): void {
    const { state, debug } = core;
    this.#bytes.set(state.bytes.subarray(0, ARGUMENTS));
    this.#debugRegisters.set(debug.registers);
    this.#pointers.set(core.mmu.walker.pointers);
    this.#storedMsrs = core.storedMsrs;
    this.#held = { shadow: core.inInterruptShadow, resume: core.resumeAt === core.timeline.now, debug: debug.isHeld };
    this.#trapDue = debug.due;
    this.#idle = core.halted && debug.due === 0;
    this.#halted = core.halted;
    this.#shutDown = core.shutDown;
    this.#takesInterrupts = core.takesInterrupts;
    this.#nmiBlocked = core.nmiBlocked;
    this.nmiPending = core.nmiPending;
  }

  giveTo(core: Core): void {
    const { state, debug, timeline } = core;
    const { now } = timeline;
    state.bytes.set(this.#bytes);
    timeline.now = now;
    for (const index of DEBUG_INDEXES) {
      if (debug.registers[index] !== this.#debugRegisters[index]) debug.set(index, this.#debugRegisters[index]);
    }
    core.mmu.walker.pointers.set(this.#pointers);
    core.storedMsrs = this.#storedMsrs;
    state.doubles[INTERRUPT_SHADOW >> 3] = this.#held.shadow ? now : -1;
    core.resumeAt = this.#held.resume ? now : -1;
    debug.heldAt = this.#held.debug ? now : -1;
    debug.due = this.#trapDue;
    core.halted = this.#halted;
    core.shutDown = this.#shutDown;
    core.nmiBlocked = this.#nmiBlocked;
    core.nmiPending = this.nmiPending;
  }
}
