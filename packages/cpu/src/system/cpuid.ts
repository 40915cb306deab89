import { PHYSICAL_ADDRESS_BITS, RAX, RBX, RCX, RDX } from "../state/architecture.ts";
import type { Core } from "./core.ts";

type Leaf = readonly [eax: number, ebx: number, ecx: number, edx: number];

/** Family 0Fh, model 6Bh, stepping 1: the last Athlon 64, which has SSE3 and CMPXCHG16B. */
export const SIGNATURE = 0x00060fb1;
const EXTENDED = 0x80000000;
const APIC_BASE = { MSR: 0x1b, ENABLED: 1n << 11n };

const mask = (bits: Record<string, number>): number => Object.values(bits).reduce((all, bit) => all | (1 << bit), 0);

const APIC = 1 << 9;
const SHARED_FEATURES = mask({ FPU: 0, DE: 2, PSE: 3, TSC: 4, MSR: 5, PAE: 6, MCE: 7, CX8: 8, MTRR: 12, PGE: 13 });
const MORE_SHARED_FEATURES = mask({ MCA: 14, CMOV: 15, PAT: 16, PSE36: 17, MMX: 23, FXSR: 24 });
const BOTH = SHARED_FEATURES | MORE_SHARED_FEATURES | APIC;
const STANDARD_EDX = BOTH | mask({ SYSENTER: 11, CLFLUSH: 19, SSE: 25, SSE2: 26 });
/** The deadline timer is newer than the rest. It spares Linux 100 million instructions of timing the APIC's clock. */
const STANDARD_ECX = mask({ SSE3: 0, CX16: 13, TSC_DEADLINE: 24 });
const EXTENDED_EDX = BOTH | mask({ SYSCALL: 11, NX: 20, MMX_EXTENSIONS: 22, LONG_MODE: 29 });
const EXTENDED_ECX = mask({ LAHF: 0, PREFETCHW: 8 });
const APIC_TIMER_ALWAYS_RUNS = 1 << 2;
const APIC_ID_SHIFT = 24;
const INVARIANT_TSC = 1 << 8;
const CLFLUSH_QUADWORDS = 8 << 8;
const LINEAR_ADDRESS_BITS = 48;

const wordsOf = (text: string, bytes: number): number[] => [
  ...new Uint32Array(new TextEncoder().encode(text.padEnd(bytes, "\0")).buffer),
];
const [VENDOR_EBX, VENDOR_EDX, VENDOR_ECX] = wordsOf("AuthenticAMD", 12);
const BRAND = wordsOf("simlab AMD64 processor", 48);
const brandLeaf = (first: number): Leaf => [BRAND[first], BRAND[first + 1], BRAND[first + 2], BRAND[first + 3]];

const LEAVES = new Map<number, Leaf>([
  [0, [6, VENDOR_EBX, VENDOR_ECX, VENDOR_EDX]],
  [1, [SIGNATURE, CLFLUSH_QUADWORDS, STANDARD_ECX, STANDARD_EDX]],
  [6, [APIC_TIMER_ALWAYS_RUNS, 0, 0, 0]],
  [EXTENDED, [EXTENDED + 8, VENDOR_EBX, VENDOR_ECX, VENDOR_EDX]],
  [EXTENDED + 1, [SIGNATURE, 0, EXTENDED_ECX, EXTENDED_EDX]],
  [EXTENDED + 2, brandLeaf(0)],
  [EXTENDED + 3, brandLeaf(4)],
  [EXTENDED + 4, brandLeaf(8)],
  // Nominal TLBs and caches (64 KiB and 512 KiB, in lines of 64), since libraries size their buffers by them.
  [EXTENDED + 5, [0xff08ff08, 0xff20ff20, 0x40020140, 0x40020140]],
  [EXTENDED + 6, [0, 0x42004200, 0x02008140, 0]],
  [EXTENDED + 7, [0, 0, 0, INVARIANT_TSC]],
  [EXTENDED + 8, [(LINEAR_ADDRESS_BITS << 8) | PHYSICAL_ADDRESS_BITS, 0, 0, 0]],
]);

export function identify({ state, bus, number }: Core, leaf: bigint): void {
  const values = [...(LEAVES.get(Number(leaf)) ?? [0, 0, 0, 0])];
  const hasApic = (bus.readMsr(APIC_BASE.MSR) ?? 0n) & APIC_BASE.ENABLED;
  if (Number(leaf) % EXTENDED === 1 && !hasApic) values[3] &= ~APIC;
  if (leaf === 1n) values[1] |= number << APIC_ID_SHIFT;
  [RAX, RBX, RCX, RDX].forEach((register, position) => {
    state.setRegister(register, BigInt(values[position] >>> 0));
  });
}
