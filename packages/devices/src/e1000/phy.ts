/** The Marvell-compatible PHY inside the 82540EM (13.4.7), cabled to a switch port that can do any speed. */
import { type Clock, MILLISECOND, RegisterFile, register, type Timer } from "@simlab/machine";
import type { E1000 } from "./e1000.ts";
import { Cause } from "./interrupts.ts";

/** Real negotiation takes seconds, which no lab wants to wait for. */
const NEGOTIATION_TICKS = 2 * MILLISECOND;
const PHY_ADDRESS = 1;
const Mdic = { write: 1, read: 2, ready: 1 << 28, interrupt: 1 << 29, error: 1 << 30 } as const;

const Control = {
  gigabit: 0x0040,
  fullDuplex: 0x0100,
  restart: 0x0200,
  powerDown: 0x0800,
  negotiate: 0x1000,
  hundred: 0x2000,
  loopback: 0x4000,
  reset: 0x8000,
} as const;
const Status = { abilities: 0x7949, linkUp: 0x0004, negotiated: 0x0020 } as const;
const Specific = { linkUp: 0x0400, resolved: 0x0800, fullDuplex: 0x2000, speedShift: 14 } as const;
/** As STATUS and the PHY both encode it. */
const Speed = { ten: 0, hundred: 1, gigabit: 2 } as const;

/** Best first. `bit` is in ADVERTISEMENT, with GIGABIT_CONTROL above it. */
const MODES = [
  { bit: 0x0200_0000, speed: Speed.gigabit, fullDuplex: true },
  { bit: 0x0100_0000, speed: Speed.gigabit, fullDuplex: false },
  { bit: 0x0100, speed: Speed.hundred, fullDuplex: true },
  { bit: 0x0080, speed: Speed.hundred, fullDuplex: false },
  { bit: 0x0040, speed: Speed.ten, fullDuplex: true },
  { bit: 0x0020, speed: Speed.ten, fullDuplex: false },
];

const fixed = (index: number, value: number) => register<Phy>(index * 4, { reset: value, writable: 0 });
const stored = (index: number, reset: number) => register<Phy>(index * 4, { reset, writable: 0xffff });
const computed = (index: number, read: (phy: Phy) => number) => register<Phy>(index * 4, { writable: 0, read });
const fromPartner = (index: number, value: number) => computed(index, (phy) => (phy.negotiated ? value : 0));

const phyOwnRegisters = {
  CONTROL: register<Phy>(0, {
    reset: Control.negotiate | Control.fullDuplex | Control.gigabit,
    writable: 0x7dc0,
    write: (phy, value) => phy.controlWritten(value),
  }),
  STATUS: computed(1, (phy) => phy.takeStatus()),
  ID_HIGH: fixed(2, 0x0141),
  ID_LOW: fixed(3, 0x0c20),
  ADVERTISEMENT: stored(4, 0x0de1),
  PARTNER_ABILITY: fromPartner(5, 0x41e1),
  EXPANSION: fromPartner(6, 0x0001),
  GIGABIT_CONTROL: stored(9, 0x0300),
  GIGABIT_STATUS: fromPartner(10, 0x3c00),
  EXTENDED_STATUS: fixed(15, 0x3000),
  SPECIFIC_CONTROL: stored(16, 0x0360),
  SPECIFIC_STATUS: computed(17, ({ state: { linkUp, speed, fullDuplex } }) =>
    linkUp
      ? Specific.linkUp | Specific.resolved | (fullDuplex ? Specific.fullDuplex : 0) | (speed << Specific.speedShift)
      : 0,
  ),
  EXTENDED_SPECIFIC_CONTROL: stored(20, 0x0d60),
};
const { CONTROL, ADVERTISEMENT, GIGABIT_CONTROL } = phyOwnRegisters;

export const phyRegisters = {
  MDIC: register<E1000>(0x0020, {
    reset: Mdic.ready,
    write(nic, command): void {
      const offset = ((command >> 16) & 0x1f) * 4;
      const operation = (command >> 26) & 3;
      let result = command & ~Mdic.error;
      if (((command >> 21) & 0x1f) !== PHY_ADDRESS) result |= Mdic.error;
      else if (operation === Mdic.read) result = (result & ~0xffff) | nic.phy.registers.read(offset);
      else if (operation === Mdic.write) nic.phy.registers.write(offset, 4, command & 0xffff);
      if (nic.logging.d) nic.logAccess("MDI", operation === Mdic.write, offset / 4, result & 0xffff);
      nic.registers.set(phyRegisters.MDIC, result | Mdic.ready);
      if (command & Mdic.interrupt) nic.interrupts.raise(Cause.phyAccessDone);
    },
  }),
};

interface LinkMode {
  speed: number;
  fullDuplex: boolean;
}

export class Phy {
  readonly registers: RegisterFile<Phy> = new RegisterFile<Phy>(this, phyOwnRegisters);
  readonly state;

  constructor(
    clock: Clock,
    private readonly onLinkChange: () => void,
  ) {
    const negotiation: Timer = clock.timer(() => this.setLink(this.bestMode()));
    this.state = {
      registers: this.registers,
      negotiation,
      carrier: false,
      unplugged: false,
      linkUp: false,
      /** The link has been down since STATUS was last read. */
      linkFailed: false,
      speed: Speed.gigabit as number,
      fullDuplex: true,
      /** CONTROL as it was when negotiation last began. */
      appliedControl: 0,
    };
  }

  get inLoopback(): boolean {
    return (this.registers.get(CONTROL) & Control.loopback) !== 0;
  }

  get negotiated(): boolean {
    return this.state.linkUp && (this.registers.get(CONTROL) & Control.negotiate) !== 0;
  }

  reset(): void {
    this.registers.reset();
    this.renegotiate();
  }

  setCarrier(present: boolean): void {
    if (present === this.state.carrier) return;
    this.state.carrier = present;
    this.renegotiate();
  }

  /** Pulls the cable at this end, or puts it back and negotiates afresh. */
  setUnplugged(unplugged: boolean): void {
    this.state.unplugged = unplugged;
    this.renegotiate();
  }

  controlWritten(value: number): void {
    const changed = this.registers.get(CONTROL) !== this.state.appliedControl;
    if (changed || value & (Control.reset | Control.restart)) this.renegotiate();
  }

  takeStatus(): number {
    const { state } = this;
    const linkUp = state.linkUp && !state.linkFailed;
    state.linkFailed = false;
    return Status.abilities | (linkUp ? Status.linkUp : 0) | (this.negotiated ? Status.negotiated : 0);
  }

  private renegotiate(): void {
    this.state.appliedControl = this.registers.get(CONTROL);
    this.setLink(undefined);
    this.state.negotiation.after(NEGOTIATION_TICKS);
  }

  private bestMode(): LinkMode | undefined {
    const control = this.registers.get(CONTROL);
    const cabled = this.state.carrier && !this.state.unplugged;
    if (control & Control.powerDown || !(cabled || this.inLoopback)) return undefined;
    if (control & Control.negotiate) {
      const advertised = this.registers.get(ADVERTISEMENT) | (this.registers.get(GIGABIT_CONTROL) << 16);
      return MODES.find(({ bit }) => advertised & bit);
    }
    const slow = control & Control.hundred ? Speed.hundred : Speed.ten;
    return {
      speed: control & Control.gigabit ? Speed.gigabit : slow,
      fullDuplex: (control & Control.fullDuplex) !== 0,
    };
  }

  private setLink(mode: LinkMode | undefined): void {
    const { state } = this;
    if (state.linkUp === (mode !== undefined)) return;
    state.linkUp = mode !== undefined;
    if (mode) Object.assign(state, { speed: mode.speed, fullDuplex: mode.fullDuplex });
    else state.linkFailed = true;
    this.onLinkChange();
  }
}
