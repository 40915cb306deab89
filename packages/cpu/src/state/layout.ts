/** Where everything lies in the one WebAssembly.Memory that a processor owns. Addresses are in bytes. */

let cursor = 0;
function reserve(bytes: number, alignment = Math.min(bytes, 16)): number {
  const address = Math.ceil(cursor / alignment) * alignment;
  cursor = address + bytes;
  return address;
}

/** The sixteen general registers come first, so that the hottest addresses are the shortest. */
export const registerAddress = (register: number): number => register * 8;
reserve(16 * 8);
export const RIP = reserve(8);
/** The address of the following instruction, kept while the interpreter needs it. A helper jumps by changing it. */
export const NEXT_IP = reserve(8);
/** Always 0: stands for a missing base or index register. */
export const ZERO = reserve(8);

/** The arithmetic flags, as the last operation and its operands: see ir/flag-record.ts. */
export const FLAG_LEFT = reserve(8);
export const FLAG_RIGHT = reserve(8);
export const FLAG_RECIPE = reserve(4);
/** The rest of RFLAGS, but for RF. */
export const CONTROL_FLAGS = reserve(4);

/** The time is SLICE_END (an f64) minus BUDGET (an i32). */
export const BUDGET = reserve(4);
export const MODE = reserve(4);
export const SLICE_END = reserve(8);
/** Interrupts are held off at exactly this time (an f64). */
export const INTERRUPT_SHADOW = reserve(8);
export const TSC_OFFSET = reserve(8);
export const INTERRUPT_LINE = reserve(4);
export const PRIVILEGE = reserve(4);
export const STACK_MASK = reserve(8);
/** The highest valid instruction pointer; all ones in 64-bit mode. */
export const CODE_LIMIT = reserve(8);

export const CONTROL_0 = reserve(4);
export const CONTROL_4 = reserve(4);
export const CONTROL_2 = reserve(8);
export const CONTROL_3 = reserve(8);
export const EXTENDED_FEATURES = reserve(4);
export const KERNEL_GS_BASE = reserve(8);
export const STAR = reserve(8);
export const LSTAR = reserve(8);
export const CSTAR = reserve(8);
export const SFMASK = reserve(8);

export const SEGMENT_SHIFT = 6;
export const SEGMENTS = reserve(10 << SEGMENT_SHIFT);
/** Within a segment. An access is allowed from LOWEST up to, not including, READ_END or WRITE_END. */
export const SEGMENT_FIELD = {
  BASE: 0,
  LOWEST: 8,
  READ_END: 16,
  WRITE_END: 24,
  SELECTOR: 32,
  LIMIT: 36,
  ATTRIBUTES: 40,
} as const;
export const segmentAddress = (segment: number): number => SEGMENTS + (segment << SEGMENT_SHIFT);

export const XMM = reserve(16 * 16);
export const MXCSR = reserve(4);
/** The x87 data registers by physical number, 16 bytes each. An MMX register is the first 8 of them. */
export const X87_REGISTERS = reserve(8 * 16);
/** The x87 control, status and tag state, which floating/ divides up. */
export const X87_ENVIRONMENT_BYTES = 64;
export const X87_ENVIRONMENT = reserve(X87_ENVIRONMENT_BYTES);

/** A helper's arguments, and then its result. From here on, several CPUs share the state. */
export const ARGUMENTS = reserve(8 * 8);
/** The region that last gave way to the interpreter, and its origin then. */
export const LAST_REGION = reserve(4);
export const LAST_ORIGIN = reserve(8);
/** Nonzero once the entry cache holds anything. */
export const ENTRY_CACHE_USED = reserve(4);
/** Nonzero while a CPU other than the active one has work. */
export const CONTENDED = reserve(4);
/** How deeply the dispatcher is nested. */
export const CALL_DEPTH = reserve(4);
/** A count of instructions, as an f64. */
export const INTERPRETED = reserve(8);

/** Stand-ins for memory that cannot be addressed in place: a device, or bytes on two pages. */
export const READ_BOUNCE_COUNT = 2;
export const READ_BOUNCE = reserve(READ_BOUNCE_COUNT * 4096, 4096);
export const WRITE_BOUNCE = reserve(4096, 4096);

/** Each TLB is direct-mapped and exists twice: for the supervisor, and then for the user. */
export const TLB_ENTRY_SHIFT = 5;
export interface TlbTable {
  readonly address: number;
  readonly entries: number;
}
const tlbTable = (entries: number): TlbTable => ({ address: reserve((2 * entries) << TLB_ENTRY_SHIFT, 4096), entries });
export const DATA_TLB = tlbTable(65536);
export const CODE_TLB = tlbTable(4096);
/**
 * Within an entry. PAGE and FRAME are the translation. The rest is derived from them: READ_TAG and WRITE_TAG hold the
 * page's linear address if that access may go straight to memory, at the address's low word plus DELTA.
 */
export const TLB_FIELD = { READ_TAG: 0, WRITE_TAG: 8, DELTA: 16, FRAME: 20, PAGE: 24 } as const;

/**
 * The entries of regions that were used lately, indexed by instruction pointer, so that finding one takes a single
 * load that need not wait for the TLB. An item is a copy of the first 16 bytes of a block's header.
 */
export const ENTRY_CACHE_ITEMS = 16384;
export const ENTRY_CACHE_SHIFT = 4;
export const ENTRY_CACHE = reserve(ENTRY_CACHE_ITEMS << ENTRY_CACHE_SHIFT, 4096);

/** Decoded blocks: a chained hash table of headers. Each is followed by its instructions' records, in the same cache lines. */
export const BLOCK_BUCKET_COUNT = 1 << 19;
export const BLOCK_BUCKETS = reserve(BLOCK_BUCKET_COUNT * 4, 4096);
export const HEADER_BYTES = 32;
/** Enough for a kernel and a C compiler together. The host provides only the pages that are used. */
export const BLOCKS_BYTES = 64 << 20;
export const BLOCKS = reserve(BLOCKS_BYTES, 4096);
export const BLOCK_FIELD = {
  /** Where the first byte lies in this memory, and the mode that it was decoded for: together, the key. */
  HOST: 0,
  MODE: 4,
  /** The compiled region that can be entered here (0 for none), its label for this block, and the block's offset. */
  REGION: 8,
  LABEL: 10,
  OFFSET: 12,
  NEXT: 16,
  /** When HEAT was last set, as an f32 count of instructions. */
  HEAT_SET_AT: 20,
  /** Counts down to the next request to compile. */
  HEAT: 24,
  LENGTH: 26,
  /** For an instruction that continues on a second page, where that page lies; otherwise 0. */
  SECOND_PAGE: 28,
} as const;

export const WASM_PAGE_BYTES = 65536;
export const BACKING_STORE = reserve(0, WASM_PAGE_BYTES);
export const FIXED_PAGES = BACKING_STORE / WASM_PAGE_BYTES;

/** Bits of MODE: all that decoding and compiling may take for granted. */
export const MODE_BIT = {
  CODE_32: 1 << 0,
  CODE_64: 1 << 1,
  USER: 1 << 2,
  STACK_32: 1 << 3,
  /** ES, SS and DS are writable and span 4 GiB from 0. */
  FLAT: 1 << 4,
  /** CR0.EM, CR0.TS and CR4.OSFXSR. */
  FPU_EMULATED: 1 << 5,
  TASK_SWITCHED: 1 << 6,
  SSE_ENABLED: 1 << 7,
  /** CR0.AM and RFLAGS.AC, at privilege level 3. */
  ALIGNMENT_CHECKED: 1 << 8,
  /** A data breakpoint is enabled. */
  WATCHED: 1 << 9,
} as const;
/** In these modes the MMU must see every access, so their code is never compiled. */
export const INSPECTED_MODES = MODE_BIT.ALIGNMENT_CHECKED | MODE_BIT.WATCHED;
