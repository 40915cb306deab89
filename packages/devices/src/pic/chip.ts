import type { Output } from "@simlab/machine";

export const NO_IRQ = -1;
export const SPURIOUS_IRQ = 7;

const Icw1 = { needsIcw4: 0x01, single: 0x02, select: 0x10 } as const;
const Icw4 = { autoEnd: 0x02, specialFullyNested: 0x10 } as const;
const Ocw2 = { end: 0x20, specific: 0x40, rotate: 0x80 } as const;
const Ocw3 = {
  readInService: 0x01,
  selectRegister: 0x02,
  poll: 0x04,
  select: 0x08,
  mask: 0x20,
  setMask: 0x40,
} as const;
const POLL_FOUND = 0x80;

/** What ICW1 sets. */
const initialised = () => ({
  requests: 0,
  inService: 0,
  mask: 0,
  highestPriority: 0,
  autoEnd: false,
  rotateOnAutoEnd: false,
  specialFullyNested: false,
  specialMask: false,
  readInService: false,
  polling: false,
});

const afterReset = () => ({
  ...initialised(),
  mask: 0xff,
  vectorBase: 0,
  icw1: 0,
  /** Which initialisation word the data port expects, or 0. */
  nextIcw: 0,
  /** The ELCR, which the PIIX puts in the place of ICW1's LTIM. */
  levelTriggered: 0,
});

/** One 8259A. */
export class PicChip {
  readonly state = { ...afterReset(), pins: 0 };

  constructor(
    private readonly output: Output,
    /** The pins that have a slave on them. */
    private readonly cascadePins: number,
  ) {}

  reset(): void {
    Object.assign(this.state, afterReset());
    this.update();
  }

  setPin(irq: number, level: boolean): void {
    const { state } = this;
    const bit = 1 << irq;
    state.pins = level ? state.pins | bit : state.pins & ~bit;
    // An edge stays latched after its pin falls: our devices' pulses take no time.
    if (level) state.requests |= bit;
    else if ((state.levelTriggered | this.cascadePins) & bit) state.requests &= ~bit;
    this.update();
  }

  setLevelTriggered(pins: number): void {
    this.state.levelTriggered = pins;
    this.state.requests &= ~pins;
    this.update();
  }

  /** Puts the best request in service and returns it, or `NO_IRQ`. */
  acknowledge(): number {
    const { state } = this;
    const irq = this.bestRequest();
    if (irq === NO_IRQ) return irq;
    state.requests &= ~(1 << irq);
    if (!state.autoEnd) state.inService |= 1 << irq;
    else if (state.rotateOnAutoEnd) state.highestPriority = (irq + 1) & 7;
    this.update();
    return irq;
  }

  read(offset: number): number {
    const { state } = this;
    if (state.polling) {
      state.polling = false;
      const irq = this.acknowledge();
      return irq === NO_IRQ ? 0 : POLL_FOUND | irq;
    }
    if (offset === 1) return state.mask;
    return state.readInService ? state.inService : state.requests;
  }

  write(offset: number, value: number): void {
    if (offset === 1) this.writeData(value);
    else if (value & Icw1.select) Object.assign(this.state, initialised(), { icw1: value, nextIcw: 2 });
    else if (value & Ocw3.select) this.writeOcw3(value);
    else this.writeOcw2(value);
    this.update();
  }

  private writeData(value: number): void {
    const { state } = this;
    const word = state.nextIcw;
    if (word === 0) state.mask = value;
    if (word === 2) state.vectorBase = value & 0xf8;
    if (word === 4) {
      state.autoEnd = (value & Icw4.autoEnd) !== 0;
      state.specialFullyNested = (value & Icw4.specialFullyNested) !== 0;
    }
    if (word === 2 && !(state.icw1 & Icw1.single)) state.nextIcw = 3;
    else state.nextIcw = (word === 2 || word === 3) && state.icw1 & Icw1.needsIcw4 ? 4 : 0;
  }

  private writeOcw2(value: number): void {
    const { state } = this;
    if (!(value & (Ocw2.end | Ocw2.specific))) {
      state.rotateOnAutoEnd = (value & Ocw2.rotate) !== 0;
      return;
    }
    const irq = value & Ocw2.specific ? value & 7 : this.first(this.blocking());
    if (irq === NO_IRQ) return;
    if (value & Ocw2.end) state.inService &= ~(1 << irq);
    if (value & Ocw2.rotate) state.highestPriority = (irq + 1) & 7;
  }

  private writeOcw3(value: number): void {
    const { state } = this;
    state.polling = (value & Ocw3.poll) !== 0;
    if (value & Ocw3.selectRegister) state.readInService = (value & Ocw3.readInService) !== 0;
    if (value & Ocw3.setMask) state.specialMask = (value & Ocw3.mask) !== 0;
  }

  private blocking(): number {
    const { inService, specialMask, mask } = this.state;
    return specialMask ? inService & ~mask : inService;
  }

  private first(bits: number): number {
    for (let rank = 0; bits && rank < 8; rank++) {
      const irq = (this.state.highestPriority + rank) & 7;
      if (bits & (1 << irq)) return irq;
    }
    return NO_IRQ;
  }

  private bestRequest(): number {
    const { requests, mask, specialFullyNested } = this.state;
    const blocking = this.blocking();
    const wanted = requests & ~mask;
    const irq = this.first(wanted | blocking);
    if (irq === NO_IRQ) return irq;
    const reentrant = specialFullyNested ? this.cascadePins : 0;
    return wanted & (~blocking | reentrant) & (1 << irq) ? irq : NO_IRQ;
  }

  private update(): void {
    const { state } = this;
    state.requests |= state.pins & (state.levelTriggered | this.cascadePins);
    this.output.set(this.bestRequest() !== NO_IRQ);
  }
}
