import type { CpuBus } from "../contract.ts";
import type { Probe } from "../debug/probe.ts";
import { EXPLICIT_RECIPE } from "../ir/flags.ts";
import type { Mmu } from "../mmu/mmu.ts";
import { ARITHMETIC_FLAGS, FLAG } from "../state/architecture.ts";
import { FLAG_LEFT, FLAG_RECIPE, INTERRUPT_LINE, INTERRUPT_SHADOW } from "../state/layout.ts";
import type { State } from "../state/state.ts";
import { Timeline } from "../state/timeline.ts";
import { DebugUnit } from "./debug.ts";
import { deliverException } from "./exceptions.ts";
import { type Fault, protectionFault } from "./fault.ts";
import { GuestMemory } from "./memory.ts";

const { TF, IF, DF, IOPL, NT, VM, AC, VIF, VIP, ID } = FLAG;
const CONTROL_BITS = TF | IF | DF | IOPL | NT | VM | AC | VIF | VIP | ID;

/** The processor as helpers see it: its registers, its memory, its bus, and the state that only TypeScript touches. */
export class Core {
  readonly state: State;
  readonly mmu: Mmu;
  readonly memory: GuestMemory;
  readonly bus: CpuBus;
  readonly timeline: Timeline;
  readonly debug = new DebugUnit(this);
  readonly #arithmeticFlags: () => number;
  /** Only while a debugger or an analyzer observes. */
  probe: Probe | undefined;
  /** Statistics, of all CPUs together. */
  readonly delivered = { exceptions: 0, interrupts: 0 };

  /** Which CPU these registers belong to at present, and when it has had its quantum. */
  number = 0;
  turnEnd = 0;

  halted = false;
  /** After a triple fault: only a reset wakes it. */
  shutDown = false;
  nmiPending = false;
  nmiBlocked = false;
  /** RF is set at exactly this time, so that no instruction has to clear it. */
  resumeAt = -1;
  /** MSRs that only hold what was written to them. */
  storedMsrs = new Map<number, bigint>();

  constructor(state: State, mmu: Mmu, bus: CpuBus, arithmeticFlags: () => number) {
    this.state = state;
    this.mmu = mmu;
    this.memory = new GuestMemory(state, mmu);
    this.bus = bus;
    this.timeline = new Timeline(state);
    this.#arithmeticFlags = arithmeticFlags;
    mmu.watcher = this.debug;
  }

  get flags(): number {
    return this.state.controlFlags | this.#arithmeticFlags() | (this.resumeAt === this.timeline.now ? FLAG.RF : 0);
  }

  /** Changes the bits in `mask`. RF takes effect for the instruction after the current one. */
  setFlags(value: number, mask = -1): void {
    const { state } = this;
    const kept = (mask & ARITHMETIC_FLAGS) === ARITHMETIC_FLAGS ? state.controlFlags : this.flags;
    const merged = (kept & ~mask) | (value & mask);
    state.controlFlags = (merged & CONTROL_BITS) | FLAG.ALWAYS_SET;
    state.words[FLAG_RECIPE >> 2] = EXPLICIT_RECIPE;
    state.words[FLAG_LEFT >> 2] = merged;
    if (value & mask & FLAG.RF) this.resumeAt = this.timeline.now + 1;
  }

  get isIdle(): boolean {
    return this.shutDown || (this.halted && !this.interruptRequested && !this.nmiRequested && this.debug.due === 0);
  }

  get takesInterrupts(): boolean {
    return (this.state.controlFlags & FLAG.IF) !== 0;
  }

  get interruptRequested(): boolean {
    return this.state.words[INTERRUPT_LINE >> 2] !== 0 && this.takesInterrupts;
  }

  get nmiRequested(): boolean {
    return this.nmiPending && !this.nmiBlocked;
  }

  get inInterruptShadow(): boolean {
    return this.state.doubles[INTERRUPT_SHADOW >> 3] === this.timeline.now;
  }

  /** No interrupt comes between the current instruction and the next. */
  castInterruptShadow(): void {
    this.state.doubles[INTERRUPT_SHADOW >> 3] = this.timeline.now + 1;
  }

  requireSupervisor(): void {
    if (this.state.privilege !== 0) throw protectionFault();
  }

  /** After anything done in TypeScript: the mode may have changed, or the run loop may have work to do. */
  settle(): void {
    this.state.deriveMode();
    if (this.halted || this.debug.isStepping || this.interruptRequested || this.nmiRequested) this.timeline.endSlice();
  }

  /** Ends the current instruction with a fault. That takes a tick, so that time moves even if nothing completes. */
  abort(fault: Fault): void {
    this.debug.due = 0;
    deliverException(this, fault);
    this.settle();
    this.timeline.tick();
  }
}
