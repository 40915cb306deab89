import {
  type Board,
  type CpuPins,
  DeliveryMode,
  type Device,
  deviceType,
  type FirmwarePlan,
  Input,
  InputError,
  type InterruptTarget,
  type LocalController,
  RegisterFile,
  type Window,
} from "@simlab/machine";
import { type ApicRegister, apicRegisters, localVectors, MASKED, SOFTWARE_ENABLE } from "./registers.ts";
import { ApicTimer } from "./timer.ts";

const { ID, TPR, LDR, DFR, SVR, ISR, TMR, IRR, ESR, ICR_HIGH, LVT_TIMER, LVT_LINT0, LVT_LINT1, LVT_ERROR } =
  apicRegisters;

const DEFAULT_ADDRESS = 0xfee00000;
const PAGE_BYTES = 0x1000;
const APIC_BASE_MSR = 0x1b;
const TSC_DEADLINE_MSR = 0x6e0;
const Base = { bootProcessor: 0x100, enabled: 0x800, writable: 0xfffff900n } as const;
const Command = { assert: 1 << 14, levelTriggered: 1 << 15 } as const;
const Shorthand = { none: 0, self: 1, others: 3 } as const;
const ErrorBit = { sentIllegalVector: 0x20, receivedIllegalVector: 0x40 } as const;
const FIRST_LEGAL_VECTOR = 16;
const PRIORITY_CLASS = 0xf0;
const BROADCAST = 0xff;
const FLAT_MODEL = 0xf;
const NO_VECTOR = -1;

const modeOf = (entry: number): number => (entry >> 8) & 7;

export class LocalApic implements Device, InterruptTarget, LocalController {
  readonly registers: RegisterFile<LocalApic> = new RegisterFile<LocalApic>(this, apicRegisters);
  readonly timer: ApicTimer;
  readonly localController: LocalController = this;
  readonly inputs: Record<"lint0" | "lint1", Input> = {
    lint0: new Input((level) => this.pinChanged(LVT_LINT0, level)),
    lint1: new Input((level) => this.pinChanged(LVT_LINT1, level)),
  };
  readonly fields;
  /** Its CPU's number, which is also its first ID. */
  private readonly number: number;
  private readonly cpu: CpuPins;
  private readonly window: Window | undefined;

  constructor(private readonly board: Board) {
    const { registers } = this;
    const { targets } = board.interrupts;
    this.number = targets.length;
    if (this.number >= board.processor.cpus.length) throw new InputError("every CPU has a local APIC already");
    this.cpu = board.processor.cpus[this.number];
    this.timer = new ApicTimer(
      board.clock,
      this.cpu,
      () => registers.get(LVT_TIMER),
      () => this.raiseLocal(LVT_TIMER),
    );
    this.fields = { registers, timer: this.timer.state, base: 0, errors: 0, externalPending: false };
    targets.push(this);
    if (this.number > 0) return;
    // Each CPU sees its own APIC, at the address that the first one has chosen.
    const own = (): RegisterFile<LocalApic> => (targets[board.processor.activeCpu] as LocalApic).registers;
    this.window = board.mappedRegisters.claim({
      length: PAGE_BYTES,
      read: (offset) => own().read(offset),
      write: (offset, size, value) => own().write(offset, size, value),
    });
  }

  reset(): void {
    this.resetRegisters();
    this.fields.base = DEFAULT_ADDRESS + Base.enabled + (this.number === 0 ? Base.bootProcessor : 0);
    this.restored();
  }

  restored(): void {
    this.window?.moveTo(this.enabled ? this.fields.base - (this.fields.base % PAGE_BYTES) : undefined);
    this.update();
  }

  /** Virtual wire mode, in which the 8259 reaches the processor as if there were no APIC. */
  prepareBoot(plan: FirmwarePlan): void {
    plan.cpus = this.number + 1;
    if (this.number > 0) return;
    this.registers.set(SVR, SVR.reset | SOFTWARE_ENABLE);
    this.registers.set(LVT_LINT0, DeliveryMode.external << 8);
    this.registers.set(LVT_LINT1, DeliveryMode.nmi << 8);
    this.update();
    plan.localApicAddress = DEFAULT_ADDRESS;
  }

  get arbitrationPriority(): number {
    const task = this.registers.get(TPR);
    const serving = Math.max(this.highest(ISR), 0) & PRIORITY_CLASS;
    return Math.max(task, serving);
  }

  isAddressed(destination: number, logical: boolean): boolean {
    if (!this.enabled) return false;
    if (destination === BROADCAST) return true;
    if (!logical) return destination === this.registers.get(ID) >>> 24;
    const own = this.registers.get(LDR) >>> 24;
    if (this.registers.get(DFR) >>> 28 === FLAT_MODEL) return (own & destination) !== 0;
    return own >> 4 === destination >> 4 && (own & destination & 0xf) !== 0;
  }

  accept(mode: number, vector: number, levelTriggered: boolean): void {
    if (mode === DeliveryMode.nmi) this.cpu.raiseNmi();
    else if (mode === DeliveryMode.startUp) this.cpu.startUp(vector);
    else if (mode === DeliveryMode.init) this.initialise();
    if (!(this.registers.get(SVR) & SOFTWARE_ENABLE)) return;
    if (mode === DeliveryMode.external) {
      this.fields.externalPending = true;
    } else if (mode <= DeliveryMode.lowestPriority) {
      if (vector < FIRST_LEGAL_VECTOR) {
        this.reportError(ErrorBit.receivedIllegalVector);
      } else {
        this.setBit(IRR, vector, true);
        this.setBit(TMR, vector, levelTriggered);
      }
    }
    this.update();
  }

  acknowledgeInterrupt(): number {
    const vector = this.deliverable();
    if (vector !== NO_VECTOR) {
      this.setBit(IRR, vector, false);
      this.setBit(ISR, vector, true);
      this.update();
      return vector;
    }
    if (this.enabled && !this.wantsExternal()) return this.registers.get(SVR) & 0xff;
    this.fields.externalPending = false;
    const external = this.board.interrupts.acknowledgeExternal();
    this.update();
    return external;
  }

  endInterrupt(): void {
    const vector = this.highest(ISR);
    if (vector === NO_VECTOR) return;
    this.setBit(ISR, vector, false);
    if (this.registers.get(TMR, vector >> 5) & (1 << vector)) this.board.interrupts.endOfInterrupt(vector);
    this.update();
  }

  sendCommand(command: number): void {
    const { interrupts } = this.board;
    // A level de-assert only synchronised arbitration on the old three-wire bus.
    if ((command & (Command.assert | Command.levelTriggered)) === Command.levelTriggered) return;
    if (modeOf(command) <= DeliveryMode.lowestPriority && (command & 0xff) < FIRST_LEGAL_VECTOR) {
      this.reportError(ErrorBit.sentIllegalVector);
    }
    const message = command & ~Command.levelTriggered;
    const shorthand = (command >> 18) & 3;
    if (shorthand === Shorthand.none) {
      interrupts.send(message, this.registers.get(ICR_HIGH) >>> 24);
      return;
    }
    for (const target of interrupts.targets) {
      if (shorthand !== (target === this ? Shorthand.others : Shorthand.self)) interrupts.sendTo(target, message);
    }
  }

  latchErrors(): void {
    this.registers.set(ESR, this.fields.errors);
    this.fields.errors = 0;
  }

  localVectorsChanged(): void {
    if (!(this.registers.get(SVR) & SOFTWARE_ENABLE)) {
      for (const entry of Object.values(localVectors)) this.registers.set(entry, this.registers.get(entry) | MASKED);
    }
    this.update();
  }

  update(): void {
    this.cpu.setInterruptLine(this.deliverable() !== NO_VECTOR || this.wantsExternal());
  }

  readMsr(index: number): bigint | undefined {
    if (index === TSC_DEADLINE_MSR) return this.timer.deadline;
    return index === APIC_BASE_MSR ? BigInt(this.fields.base) : undefined;
  }

  writeMsr(index: number, value: bigint): boolean {
    if (index === TSC_DEADLINE_MSR) {
      this.timer.deadline = value;
      return true;
    }
    if (index !== APIC_BASE_MSR || value & ~Base.writable) return false;
    this.fields.base = Number(value);
    if (!this.enabled) this.resetRegisters();
    this.restored();
    return true;
  }

  readTaskPriority(): number {
    return this.registers.get(TPR) >> 4;
  }

  writeTaskPriority(priority: number): void {
    this.registers.write(TPR.offset, 4, priority << 4);
  }

  private get enabled(): boolean {
    return (this.fields.base & Base.enabled) !== 0;
  }

  /** INIT restarts the whole machine if it is for the first CPU. Another is left waiting for a start-up IPI. */
  private initialise(): void {
    if (this.number === 0) {
      this.board.requestReset();
      return;
    }
    const id = this.registers.get(ID);
    this.resetRegisters();
    this.registers.set(ID, id);
    this.update();
    this.cpu.initialise();
  }

  private resetRegisters(): void {
    this.registers.reset();
    this.registers.set(ID, this.number << 24);
    this.timer.reset();
    Object.assign(this.fields, { errors: 0, externalPending: false });
  }

  private pinChanged(entry: ApicRegister, level: boolean): void {
    if (level && !this.enabled && entry === LVT_LINT1) this.cpu.raiseNmi();
    else if (level && modeOf(this.registers.get(entry)) !== DeliveryMode.external) this.raiseLocal(entry);
    this.update();
  }

  private raiseLocal(entry: ApicRegister): void {
    const value = this.registers.get(entry);
    if (!(value & MASKED)) this.accept(modeOf(value), value & 0xff, false);
  }

  private reportError(error: number): void {
    const isNew = !(this.fields.errors & error);
    this.fields.errors |= error;
    if (isNew) this.raiseLocal(LVT_ERROR);
  }

  private wantsExternal(): boolean {
    if (this.fields.externalPending) return true;
    if (!this.inputs.lint0.level) return false;
    const entry = this.registers.get(LVT_LINT0);
    return !this.enabled || (!(entry & MASKED) && modeOf(entry) === DeliveryMode.external);
  }

  private deliverable(): number {
    const vector = this.highest(IRR);
    return vector !== NO_VECTOR && (vector & PRIORITY_CLASS) > this.arbitrationPriority ? vector : NO_VECTOR;
  }

  private highest(bits: ApicRegister): number {
    for (let index = bits.count - 1; index >= 0; index--) {
      const word = this.registers.get(bits, index);
      if (word) return index * 32 + 31 - Math.clz32(word);
    }
    return NO_VECTOR;
  }

  private setBit(bits: ApicRegister, vector: number, value: boolean): void {
    const word = this.registers.get(bits, vector >> 5);
    this.registers.set(bits, value ? word | (1 << vector) : word & ~(1 << vector), vector >> 5);
  }
}

export const localApic = deviceType({}, (board) => new LocalApic(board));
