import { CR4, FLAG, RDI, RSI, VECTOR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { deliverException } from "./exceptions.ts";
import { Fault, protectionFault } from "./fault.ts";

export const DR6 = {
  INDEX: 6,
  FIXED: 0xffff0ff0n,
  WRITABLE: 0xe00fn,
  BREAKPOINTS: 0xf,
  DETECTED: 0x2000,
  SINGLE_STEP: 0x4000,
  TASK_SWITCH: 0x8000,
};
export const DR7 = { INDEX: 7, FIXED: 0x400n, WRITABLE: 0xffff23ffn, LOCAL: 0x155n, DETECT: 0x2000n };

/** A breakpoint's R/W and LEN fields. */
const CONDITION = { EXECUTE: 0, WRITE: 1, PORT: 2, ACCESS: 3 };
const LENGTHS = [1n, 2n, 8n, 4n];

interface Breakpoint {
  /** Its bit in DR6. */
  readonly cause: number;
  readonly condition: number;
  readonly start: bigint;
  readonly end: bigint;
}

/**
 * The debug registers and single-stepping. Nothing here is consulted until a breakpoint is enabled. Then an execution
 * breakpoint makes the processor go one instruction at a time, and a data breakpoint sends every access to the MMU.
 */
export class DebugUnit {
  readonly registers = new BigUint64Array(8);
  /** The DR6 bits of the trap that is owed after the current instruction. */
  due = 0;
  /** After a load of SS, debug exceptions are held off at exactly this time. */
  heldAt = -1;
  readonly #core: Core;
  #breakpoints: Breakpoint[] = [];
  #watchesExecution = false;

  constructor(core: Core) {
    this.#core = core;
  }

  get isStepping(): boolean {
    return this.#watchesExecution || this.due !== 0 || (this.#core.state.controlFlags & FLAG.TF) !== 0;
  }

  get isHeld(): boolean {
    return this.heldAt === this.#core.timeline.now;
  }

  reset(): void {
    this.registers.fill(0n);
    this.set(DR6.INDEX, 0n);
    this.set(DR7.INDEX, 0n);
    this.due = 0;
    this.heldAt = -1;
  }

  set(index: number, value: bigint): void {
    const shape = index === DR6.INDEX ? DR6 : index === DR7.INDEX ? DR7 : undefined;
    this.registers[index] = shape ? (value & shape.WRITABLE) | shape.FIXED : value;
    const control = Number(this.registers[DR7.INDEX]);
    const enabled = [0, 1, 2, 3].filter((number) => (control >> (2 * number)) & 3);
    this.#breakpoints = enabled.map((number) => {
      const condition = (control >> (16 + 4 * number)) & 3;
      const length = condition === CONDITION.EXECUTE ? 1n : LENGTHS[(control >> (18 + 4 * number)) & 3];
      const start = this.registers[number] & -length;
      return { cause: 1 << number, condition, start, end: start + length };
    });
    const watches = (wanted: number): boolean => this.#breakpoints.some(({ condition }) => condition === wanted);
    this.#watchesExecution = watches(CONDITION.EXECUTE);
    this.#core.state.watchesData = watches(CONDITION.WRITE) || watches(CONDITION.ACCESS);
  }

  noteAccess(address: bigint, bytes: number, write: boolean): void {
    const writes = write ? this.#matching(CONDITION.WRITE, address, bytes) : 0;
    this.trap(writes | this.#matching(CONDITION.ACCESS, address, bytes));
  }

  notePort(port: bigint, bytes: bigint): void {
    if (this.#breakpoints.length === 0 || !(this.#core.state.cr4 & CR4.DE)) return;
    this.trap(this.#matching(CONDITION.PORT, port, Number(bytes)));
  }

  trap(causes: number): void {
    if (causes === 0) return;
    this.due |= causes;
    this.#core.timeline.endSlice();
  }

  /** SYSCALL and SYSRET are stepped by the TF that they leave, not by the one that they found. */
  stepByNewFlag(): void {
    this.due = (this.due & ~DR6.SINGLE_STEP) | (this.#core.state.controlFlags & FLAG.TF ? DR6.SINGLE_STEP : 0);
  }

  /** Between instructions. What the delivery itself touches raises no further trap. */
  deliverTrap(): void {
    const core = this.#core;
    core.halted = false;
    deliverException(core, this.#exception(this.due));
    this.due = 0;
    core.state.deriveMode();
  }

  /** Runs one instruction through `run`, unless there is a breakpoint on it. */
  step(run: () => void): void {
    const core = this.#core;
    const { state, timeline } = core;
    const [rip, source, target] = [state.rip, state.register(RSI), state.register(RDI)];
    const causes = this.#matching(CONDITION.EXECUTE, state.codeAddress, 1);
    if (causes && core.resumeAt !== timeline.now && !this.isHeld) {
      timeline.beginSlice(1);
      core.abort(this.#exception(causes));
      return;
    }
    if (state.controlFlags & FLAG.TF) this.due |= DR6.SINGLE_STEP;
    run();
    // A string instruction that has more to do meets its breakpoint only once.
    const repeats = state.rip === rip && (state.register(RSI) !== source || state.register(RDI) !== target);
    if (causes && repeats) core.resumeAt = timeline.now;
  }

  /** Gives the index of a MOV's debug register. DR4 and DR5 are DR6 and DR7, unless CR4.DE reserves them. */
  checkMove(register: bigint): number {
    const alias = register === 4n || register === 5n;
    if (register > 7n || (alias && this.#core.state.cr4 & CR4.DE)) throw new Fault(VECTOR.UD);
    this.#core.requireSupervisor();
    if (this.registers[DR7.INDEX] & DR7.DETECT) throw this.#exception(DR6.DETECTED);
    return Number(register) + (alias ? 2 : 0);
  }

  #exception(causes: number): Fault {
    const { registers } = this;
    registers[DR6.INDEX] = (registers[DR6.INDEX] & ~BigInt(DR6.BREAKPOINTS)) | BigInt(causes);
    registers[DR7.INDEX] &= ~DR7.DETECT;
    return new Fault(VECTOR.DB);
  }

  #matching(wanted: number, address: bigint, bytes: number): number {
    let causes = 0;
    for (const { cause, condition, start, end } of this.#breakpoints) {
      if (condition === wanted && address < end && address + BigInt(bytes) > start) causes |= cause;
    }
    return causes;
  }
}

export function readDebug({ debug }: Core, register: bigint): bigint {
  return debug.registers[debug.checkMove(register)];
}

export function writeDebug({ debug }: Core, register: bigint, value: bigint): void {
  const index = debug.checkMove(register);
  if (index >= DR6.INDEX && value >> 32n) throw protectionFault();
  debug.set(index, value);
}
