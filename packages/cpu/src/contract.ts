/** What the processor offers to the machine around it, and what it needs from that machine. */

export type Engine = "jit" | "interpreter";
export type AccessSize = 1 | 2 | 4;

/** The board as the processor sees it. Every call happens in the middle of an instruction. */
export interface CpuBus {
  readPort(port: number, size: AccessSize): number;
  writePort(port: number, size: AccessSize, value: number): void;
  /** A physical address below 4 GiB that is not backed by memory. Wider accesses arrive in 4-byte pieces. */
  readDevice(address: number, size: AccessSize): number;
  writeDevice(address: number, size: AccessSize, value: number): void;
  /** The INTA cycle: returns the vector. */
  acknowledgeInterrupt(): number;
  /** MSRs that live outside the core, such as APIC_BASE. `undefined` and `false` mean #GP. */
  readMsr(index: number): bigint | undefined;
  writeMsr(index: number, value: bigint): boolean;
  /** CR8, which is bits 7:4 of the local APIC's task priority. */
  readTaskPriority(): number;
  writeTaskPriority(priority: number): void;
  /** A triple fault. The processor stays halted until it is reset. */
  shutdown(): void;
}

export interface CpuOptions {
  /** A multiple of 4 KiB, at most 3.25 GiB: RAM, then any ROM or video memory. Untouched pages cost the host nothing. */
  readonly memoryBytes: number;
  readonly engine: Engine;
  /** 1 to 16. Default: 1. */
  readonly cpus?: number;
  readonly bus: CpuBus;
}

/** The backing store, and the map from the 32-bit physical address space onto it. Nothing is mapped at first. */
export interface PhysicalMemory {
  /** The backing store. It never moves or grows. Call `noteWrite` after changing it. */
  readonly bytes: Uint8Array;
  /** Maps whole pages onto `bytes` from `offset`. Writes to a read-only mapping go to `CpuBus.writeDevice`. */
  map(address: number, length: number, offset: number, access: "read-write" | "read-only"): void;
  unmap(address: number, length: number): void;
  /** Drops code that was translated from these offsets of `bytes`. */
  noteWrite(offset: number, length: number): void;
  /** DMA, by physical address. Unmapped bytes read as 0xff and ignore writes. */
  read(address: number, target: Uint8Array): void;
  write(address: number, source: Uint8Array): void;
}

export type GeneralRegister =
  "rax" | "rcx" | "rdx" | "rbx" | "rsp" | "rbp" | "rsi" | "rdi" | `r${8 | 9 | 10 | 11 | 12 | 13 | 14 | 15}`;
export type RegisterName = GeneralRegister | "rip" | "rflags" | "cr0" | "cr2" | "cr3" | "cr4" | "efer";
export type SegmentName = "es" | "cs" | "ss" | "ds" | "fs" | "gs" | "ldtr" | "tr" | "gdtr" | "idtr";

export interface Segment {
  readonly selector: number;
  readonly base: bigint;
  /** The last valid offset, in bytes. */
  readonly limit: number;
  /** Bits 8 to 23 of the descriptor's upper word, shifted down: 0xc09b is flat 32-bit code, 0xa09b 64-bit code. */
  readonly attributes: number;
}

/** All that a guest could notice, memory excepted, by field name. */
export type CpuSnapshot = Record<string, number | bigint | Uint8Array>;

/** What a local APIC does to its CPU. Each may be called from a bus call. */
export interface CpuPins {
  /** The level of the INTR pin. */
  setInterruptLine(raised: boolean): void;
  raiseNmi(): void;
  /** INIT: the CPU stops and waits for `startUp`, as all but the first do after a reset. */
  initialise(): void;
  startUp(vector: number): void;
  readTimeStamp(): bigint;
}

/** One or more CPUs that take turns on one clock. Bus calls, registers and segments are those of the active one. */
export interface Processor {
  readonly cpus: readonly CpuPins[];
  readonly activeCpu: number;
  /** The ticks for which one CPU runs while others have work. */
  quantum: number;
  /** Between runs: while `use` runs, registers and segments are those of this CPU. */
  withCpu<Result>(number: number, use: () => Result): Result;
  readonly memory: PhysicalMemory;
  /** Ticks since power-on: instructions plus time spent halted. Exact inside bus calls too. One tick is 1 ns. */
  readonly now: number;
  readonly instructions: number;
  /** Halted, with nothing pending that would wake it. */
  readonly idle: boolean;
  /** Runs until `now` is `deadline`, or returns early when the processor goes idle. */
  runUntil(deadline: number): void;
  /** From a bus call: brings the deadline of the current run forward. The current instruction always completes. */
  shortenRun(deadline: number): void;
  /** Moves an idle processor's time forward. */
  idleUntil(time: number): void;
  setA20(enabled: boolean): void;
  /** Back to the reset vector; `now`, `instructions` and memory are kept. Not to be called from a bus call. */
  reset(): void;
  getRegister(name: RegisterName): bigint;
  /** Sets a register without the checks that an instruction would make, as a loader or debugger needs. */
  setRegister(name: RegisterName, value: bigint): void;
  getSegment(name: SegmentName): Segment;
  setSegment(name: SegmentName, segment: Segment): void;
  save(): CpuSnapshot;
  restore(snapshot: CpuSnapshot): void;
}
