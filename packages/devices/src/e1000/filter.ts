/** 3.2.1 and 9.3: which frames the receiver wants. */
import { register } from "@simlab/machine";
import { BROADCAST_MAC, readMac, readUint16 } from "@simlab/wire";
import type { E1000 } from "./e1000.ts";

const Rctl = {
  allUnicast: 1 << 3,
  allMulticast: 1 << 4,
  broadcast: 1 << 15,
  vlanFilter: 1 << 18,
  checkCfi: 1 << 19,
  cfi: 1 << 20,
} as const;
/** For each value of RCTL.MO, where in the address's last two bytes the hash's twelve bits begin. */
const HASH_SHIFTS = [4, 3, 2, 0];
const ADDRESS_VALID = 0x80000000;
const TAG_CFI = 0x1000;
const TABLE_INDEX = 0xfff;

export const filterRegisters = {
  MTA: register<E1000>(0x5200, { count: 128 }),
  RAL: register<E1000>(0x5400, { count: 16, stride: 8 }),
  RAH: register<E1000>(0x5404, { count: 16, stride: 8, writable: 0x8003ffff }),
  VFTA: register<E1000>(0x5600, { count: 128 }),
};
const { MTA, RAL, RAH, VFTA } = filterRegisters;

export type Verdict = "rejected" | "accepted" | "passed by hash";

const lowWord = (mac: Uint8Array): number => (mac[0] | (mac[1] << 8) | (mac[2] << 16) | (mac[3] << 24)) >>> 0;
const highWord = (mac: Uint8Array): number => mac[4] | (mac[5] << 8);

export function loadOwnAddress({ registers, mac }: E1000): void {
  registers.set(RAL, lowWord(mac));
  registers.set(RAH, ADDRESS_VALID + highWord(mac));
}

export function filterAddress({ registers }: E1000, control: number, frame: Uint8Array): Verdict {
  const low = lowWord(frame);
  const high = highWord(frame);
  for (let index = 0; index < RAL.count; index++) {
    if (registers.get(RAL, index) === low && registers.get(RAH, index) === ADDRESS_VALID + high) return "accepted";
  }
  if (!(frame[0] & 1)) return control & Rctl.allUnicast ? "accepted" : "rejected";
  if (control & Rctl.allMulticast || (control & Rctl.broadcast && readMac(frame) === BROADCAST_MAC)) return "accepted";
  const hash = (high >> HASH_SHIFTS[(control >> 12) & 3]) & TABLE_INDEX;
  return registers.get(MTA, hash >> 5) & (1 << hash) ? "passed by hash" : "rejected";
}

export const TAG_OFFSET = 12;

/** For a frame that has a tag. */
export function passesVlanFilter({ registers }: E1000, control: number, frame: Uint8Array): boolean {
  const tag = readUint16(frame, TAG_OFFSET + 2);
  if (control & Rctl.checkCfi && !(tag & TAG_CFI) !== !(control & Rctl.cfi)) return false;
  return !(control & Rctl.vlanFilter) || (registers.get(VFTA, (tag & TABLE_INDEX) >> 5) & (1 << tag)) !== 0;
}
