/** What a debugger or an analyzer can ask to be told. To stop the run, any of these calls `shortenRun`. */

export type AddressSpace = "linear" | "physical";

export interface Watch {
  readonly space: AddressSpace;
  readonly start: bigint;
  readonly length: number;
  readonly reads: boolean;
  readonly writes: boolean;
}

export interface WatchedAccess {
  /** The first byte of the access that lies in the watched range. */
  readonly address: bigint;
  readonly write: boolean;
  /** From there on, as the instruction left them: at most eight. */
  readonly bytes: Uint8Array;
}

export interface Interruption {
  readonly kind: "exception" | "software" | "external";
  readonly vector: number;
  readonly code?: number;
}

/** The active CPU is the one concerned. */
export interface Observer {
  /** `arrived` comes before the instruction at this linear address, which has not run if the run is stopped. */
  readonly breakpoint?: bigint;
  arrived?(): void;
  /** `accessed` comes after the instruction. Page walks, instruction fetches and DMA are not seen. */
  readonly watch?: Watch;
  accessed?(access: WatchedAccess): void;
  /** Before delivery. A run that is stopped here ends on the handler's first instruction. */
  interrupted?(interruption: Interruption): void;
  msr?(index: number, value: bigint, write: boolean): void;
  /** With either of these two, the processor goes one instruction at a time. This one comes before each. */
  instruction?(): void;
  /** After each instruction, and after the delivery of an interrupt. */
  advanced?(): void;
}
