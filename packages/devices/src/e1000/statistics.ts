/** 13.7: counters that stick at their maximum and clear when read. Those of faults that cannot happen here read 0. */
import { type Register, register } from "@simlab/machine";
import { BROADCAST_MAC, readMac } from "@simlab/wire";
import type { E1000 } from "./e1000.ts";
import { FCS_BYTES } from "./fcs.ts";

const WORD_SPAN = 2 ** 32;
/** The longest frame, FCS included, in each size class but the last. */
const SIZE_CLASSES = [64, 127, 255, 511, 1023];

/** With `wide`, the two halves of a 64-bit counter, which clears when its high half is read. */
function counter(offset: number, count = 1, wide = false): Register<E1000> {
  const self: Register<E1000> = register(offset, {
    count,
    writable: 0,
    read({ registers }, index) {
      const value = registers.get(self, index);
      if (wide && index === 0) return value;
      registers.set(self, 0, index);
      if (wide) registers.set(self, 0);
      return value;
    },
  });
  return self;
}

export const statisticsRegisters = {
  MPC: counter(0x4010),
  TNCRS: counter(0x4034),
  PRC: counter(0x405c, SIZE_CLASSES.length + 1),
  GPRC: counter(0x4074),
  BPRC: counter(0x4078),
  MPRC: counter(0x407c),
  GPTC: counter(0x4080),
  GORC: counter(0x4088, 2, true),
  GOTC: counter(0x4090, 2, true),
  RNBC: counter(0x40a0),
  ROC: counter(0x40ac),
  TOR: counter(0x40c0, 2, true),
  TOT: counter(0x40c8, 2, true),
  TPR: counter(0x40d0),
  TPT: counter(0x40d4),
  PTC: counter(0x40d8, SIZE_CLASSES.length + 1),
  MPTC: counter(0x40f0),
  BPTC: counter(0x40f4),
  TSCTC: counter(0x40f8),
  TSCTFC: counter(0x40fc),
};
const all = statisticsRegisters;

interface Totals {
  readonly frames: Register<E1000>;
  readonly bytes: Register<E1000>;
}
interface GoodTotals extends Totals {
  readonly sizes: Register<E1000>;
  readonly broadcasts: Register<E1000>;
  readonly multicasts: Register<E1000>;
}

export const ALL_RECEIVED: Totals = { frames: all.TPR, bytes: all.TOR };
export const ALL_SENT: Totals = { frames: all.TPT, bytes: all.TOT };
export const GOOD_RECEIVED: GoodTotals = {
  frames: all.GPRC,
  bytes: all.GORC,
  sizes: all.PRC,
  broadcasts: all.BPRC,
  multicasts: all.MPRC,
};
export const GOOD_SENT: GoodTotals = {
  frames: all.GPTC,
  bytes: all.GOTC,
  sizes: all.PTC,
  broadcasts: all.BPTC,
  multicasts: all.MPTC,
};

export function count({ registers }: E1000, target: Register<E1000>, index = 0): void {
  registers.set(target, Math.min(registers.get(target, index) + 1, WORD_SPAN - 1), index);
}

export function countFrame(nic: E1000, { frames, bytes }: Totals, frame: Uint8Array): void {
  count(nic, frames);
  const sum = nic.registers.get(bytes) + frame.length + FCS_BYTES;
  nic.registers.set(bytes, sum);
  if (sum >= WORD_SPAN) count(nic, bytes, 1);
}

export function countGoodFrame(nic: E1000, totals: GoodTotals, frame: Uint8Array): void {
  countFrame(nic, totals, frame);
  let sizeClass = 0;
  while (sizeClass < SIZE_CLASSES.length && frame.length + FCS_BYTES > SIZE_CLASSES[sizeClass]) sizeClass++;
  count(nic, totals.sizes, sizeClass);
  if (frame[0] & 1) count(nic, readMac(frame) === BROADCAST_MAC ? totals.broadcasts : totals.multicasts);
}
