/** General registers. Section numbers in this folder are those of Intel's 8254x Software Developer's Manual. */
import { register } from "@simlab/machine";
import type { E1000 } from "./e1000.ts";

export const Ctrl = { reset: 1 << 26, vlanMode: 1 << 30, phyReset: 1 << 31 } as const;
const CTRL_FULL_DUPLEX_GIGABIT = 0x00000209;
const Status = { fullDuplex: 1, linkUp: 2, speedShift: 6, detectedSpeedShift: 8 } as const;
const EEPROM_RELOAD = 1 << 13;

const stored = (offset: number, writable?: number, reset?: number) => register<E1000>(offset, { writable, reset });

export const controlRegisters = {
  CTRL: register<E1000>(0x0000, {
    reset: CTRL_FULL_DUPLEX_GIGABIT,
    writable: ~Ctrl.reset,
    write(nic, value) {
      if (value & Ctrl.phyReset) nic.phy.reset();
      if (value & Ctrl.reset) nic.resetMac();
    },
  }),
  STATUS: register<E1000>(0x0008, {
    writable: 0,
    read({ phy: { state } }) {
      const speed = (state.speed << Status.speedShift) | (state.speed << Status.detectedSpeedShift);
      return speed | (state.fullDuplex ? Status.fullDuplex : 0) | (state.linkUp ? Status.linkUp : 0);
    },
  }),
  CTRL_EXT: stored(0x0018, ~EEPROM_RELOAD),
  VET: stored(0x0038, 0xffff, 0x8100),
  LEDCTL: stored(0x0e00, 0xcfcfcfcf, 0x07068302),
  // The low half is the receiver's share of 64 KB, and the high half what that leaves for the transmitter.
  PBA: register<E1000>(0x1000, {
    reset: 0x30,
    writable: 0xffff,
    read: (nic): number => {
      const receive = nic.registers.get(controlRegisters.PBA);
      return receive | (Math.max(0x40 - receive, 0) << 16);
    },
  }),

  // These hold what is written and do no more: the link has no pause frames, collisions or wake-up.
  FCAL: stored(0x0028),
  FCAH: stored(0x002c, 0xffff),
  FCT: stored(0x0030, 0xffff),
  FCTTV: stored(0x0170, 0xffff),
  TXCW: stored(0x0178, 0xc000ffff),
  TIPG: stored(0x0410, 0x3fffffff),
  AIFS: stored(0x0458, 0xffff),
  FCRTL: stored(0x2160, 0x8000fff8),
  FCRTH: stored(0x2168, 0xfff8),
  RXDCTL: stored(0x2828, 0x013f3f3f),
  TXDCTL: stored(0x3828, 0xff3f3f3f),
  WUC: stored(0x5800, 0xf),
  WUFC: stored(0x5808, 0xf00ff),
  MANC: stored(0x5820),
};
