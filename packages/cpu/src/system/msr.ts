import { CR0, EFER, FS, GS } from "../state/architecture.ts";
import * as at from "../state/layout.ts";
import type { Core } from "./core.ts";
import { protectionFault } from "./fault.ts";
import { isCanonical } from "./memory.ts";

/** Model-specific registers. */

export const SYSENTER = { CS: 0x174, ESP: 0x175, EIP: 0x176 };
const READ_ONLY = { MTRR_CAPABILITIES: 0xfe, MACHINE_CHECK_CAPABILITIES: 0x179 };
const PAGE_ATTRIBUTES = 0x277;
const MEMORY_TYPES = [0, 1, 4, 5, 6, 7];
const TIME_STAMP_COUNTER = 0x10;
const EXTENDED_FEATURE_ENABLE = 0xc0000080;

const baseOf = (segment: number): number => at.segmentAddress(segment) + at.SEGMENT_FIELD.BASE;

/** Those that instructions use, by their place in the state. */
const IN_STATE = new Map<number, { address: number; canonical: boolean }>([
  [0xc0000081, { address: at.STAR, canonical: false }],
  [0xc0000082, { address: at.LSTAR, canonical: true }],
  [0xc0000083, { address: at.CSTAR, canonical: true }],
  [0xc0000084, { address: at.SFMASK, canonical: false }],
  [0xc0000100, { address: baseOf(FS), canonical: true }],
  [0xc0000101, { address: baseOf(GS), canonical: true }],
  [0xc0000102, { address: at.KERNEL_GS_BASE, canonical: true }],
]);

/** Those with no effect on a processor without caches or errata: first, last, and the value after reset. */
const STORED: readonly (readonly [first: number, last: number, initial?: bigint])[] = [
  [0x8b, 0x8b], // PATCH_LEVEL
  [0xfe, 0xfe, 0x508n], // MTRRcap: eight variable ranges, the fixed ones, and write combining
  [SYSENTER.CS, SYSENTER.EIP],
  [0x179, 0x17b], // MCG_CAP (no banks), MCG_STATUS, MCG_CTL
  [0x1d9, 0x1d9], // DebugCtl
  [0x200, 0x20f], // MTRRphysBase and MTRRphysMask
  [0x250, 0x250], // The fixed-range MTRRs
  [0x258, 0x259],
  [0x268, 0x26f],
  [0x277, 0x277, 0x0007040600070406n], // PAT
  [0x2ff, 0x2ff, 0x806n], // MTRRdefType: enabled, write-back
  [0xc0010010, 0xc0010010], // SYSCFG
  [0xc0010015, 0xc001001a], // HWCR, IORRs, TOP_MEM
  [0xc001001d, 0xc001001d], // TOP_MEM2
  [0xc001001f, 0xc001001f], // NB_CFG
  [0xc0010055, 0xc0010055], // Interrupt pending message
  [0xc0010111, 0xc0010113], // SMM_BASE, SMM_ADDR, SMM_MASK
];

const storedRange = (index: number) => STORED.find(([first, last]) => index >= first && index <= last);

/** Undefined if there is no such register. */
export function msrValue(core: Core, index: number): bigint | undefined {
  const { state } = core;
  const inState = IN_STATE.get(index);
  if (inState) return state.quads[inState.address >> 3];
  if (index === EXTENDED_FEATURE_ENABLE) return BigInt(state.efer);
  if (index === TIME_STAMP_COUNTER) return BigInt(core.timeline.now) + state.quads[at.TSC_OFFSET >> 3];
  const range = storedRange(index);
  return range ? (core.storedMsrs.get(index) ?? range[2] ?? 0n) : core.bus.readMsr(index);
}

export function readMsr(core: Core, register: bigint): bigint {
  core.requireSupervisor();
  const value = msrValue(core, Number(register));
  if (value === undefined) throw protectionFault();
  core.probe?.noteMsr(Number(register), BigInt.asUintN(64, value), false);
  return value;
}

function writeExtendedFeatures({ state, mmu }: Core, value: bigint): void {
  if (value & ~BigInt(EFER.SCE | EFER.LME | EFER.LMA | EFER.NXE)) throw protectionFault();
  const changed = (state.efer ^ Number(value)) & ~EFER.LMA;
  if (changed & EFER.LME && state.cr0 & CR0.PG) throw protectionFault();
  state.words[at.EXTENDED_FEATURES >> 2] ^= changed;
  if (changed & EFER.NXE) mmu.flush(true);
}

function writeStored(core: Core, index: number, value: bigint): void {
  const types = index === PAGE_ATTRIBUTES ? new Uint8Array(BigUint64Array.of(value).buffer) : [];
  if (Object.values(READ_ONLY).includes(index) || types.some((type) => !MEMORY_TYPES.includes(type)))
    throw protectionFault();
  core.storedMsrs.set(index, value);
}

export function writeMsr(core: Core, register: bigint, value: bigint): void {
  core.requireSupervisor();
  setMsr(core, Number(register), value);
  core.probe?.noteMsr(Number(register), value, true);
}

export function setMsr(core: Core, index: number, value: bigint): void {
  const { state } = core;
  const inState = IN_STATE.get(index);
  if (inState?.canonical && !isCanonical(value)) throw protectionFault();
  if (inState) state.quads[inState.address >> 3] = value;
  else if (index === EXTENDED_FEATURE_ENABLE) writeExtendedFeatures(core, value);
  else if (index === TIME_STAMP_COUNTER) state.quads[at.TSC_OFFSET >> 3] = value - BigInt(core.timeline.now);
  else if (storedRange(index)) writeStored(core, index, value);
  else if (!core.bus.writeMsr(index, value)) throw protectionFault();
}
