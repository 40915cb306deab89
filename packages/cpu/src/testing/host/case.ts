import { PAGE_SIZE } from "../../state/architecture.ts";
import { Random } from "../random.ts";

/** A test case, and the user-mode address space in which the host and our processor both run it. */

export type Mode = 32 | 64;

/** Executable, and full of INT3 outside the case's own code: wherever a case goes next, it ends there. */
export const CODE = 0x1000_0000;
export const CODE_BYTES = 2 * PAGE_SIZE;
/** Writable. One read-only page follows, which shows the first page again. Nothing is mapped on either side. */
export const DATA = 0x2000_0000;
export const DATA_BYTES = 2 * PAGE_SIZE;
/** In 64-bit mode, the writable pages a second time. */
export const HIGH_DATA = 0x1234_9abc_4000;
export const GS_BASE = 0x0123_4560;
export const BREAKPOINT = 0xcc;
export const FXSAVE_BYTES = 512;

/** What the data pages hold before a case's patches. */
export const BACKGROUND = new Random("background").bytes(DATA_BYTES);

export interface Patch {
  /** From DATA. */
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** Set bits are not compared, because the manuals leave them undefined or the vendors differ. */
export class Ignored {
  flags = 0;
  /** All the flags, if the case ends in a page fault. */
  flagsAtFault = false;
  readonly registers = new BigUint64Array(16);
  /** Laid over the FXSAVE image, and over the data pages. */
  readonly floating: Patch[] = [];
  readonly memory: Patch[] = [];
  /** Which address a page fault names, and whether it calls the access a write. */
  faultDetails = false;
}

export interface Case {
  readonly name: string;
  readonly mode: Mode;
  readonly code: Uint8Array;
  /** For 32-bit code: 64-bit code of the same length and meaning, which the host runs in its place. */
  readonly twin?: Uint8Array;
  /** Where the code lies and starts. */
  readonly ip: number;
  readonly registers: BigUint64Array;
  readonly flags: number;
  /** An FXSAVE image. Without one, floating-point state is neither loaded nor compared. */
  readonly floating?: Uint8Array;
  readonly patches: readonly Patch[];
  readonly ignored: Ignored;
}

/** The state at the first exception, which is #BP if all went well. */
export interface Outcome {
  vector: number;
  errorCode: number;
  faultAddress: bigint;
  ip: bigint;
  flags: number;
  readonly registers: BigUint64Array;
  readonly floating?: Uint8Array;
  readonly memory: Uint8Array;
}

/** Where an address lies in the data pages, through any of their mappings. */
export function dataOffset(address: bigint): number | undefined {
  const [low, high] = [Number(address) - DATA, Number(address) - HIGH_DATA];
  if (low >= 0 && low < DATA_BYTES + PAGE_SIZE) return low % DATA_BYTES;
  return high >= 0 && high < DATA_BYTES ? high : undefined;
}

export function littleEndian(value: bigint, count: number): Uint8Array {
  return Uint8Array.from({ length: count }, (_, index) => Number((value >> BigInt(8 * index)) & 0xffn));
}

export const fromLittleEndian = (bytes: Uint8Array): bigint =>
  bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
