import { REGION_SLOTS } from "./interpreter/program.ts";
import { BLOCKS_BYTES } from "./state/layout.ts";

/** When code is compiled and how much is kept. No guest can tell one tuning from another. */
export interface Tuning {
  /** Instructions that are interpreted before anything is compiled. */
  readonly patience: number;
  /** Interpreted runs of a block before a region is compiled from it. */
  readonly hotRuns: number;
  /** The same for a block that lies inside a region already, but is not one of its entries. */
  readonly coveredRuns: number;
  /** Runs that make a block worth including in a region. With 0, code that never ran is included too. */
  readonly warmRuns: number;
  /** A waiting region is installed after this many more runs, or once its module has this many bytes. */
  readonly waitingRuns: number;
  readonly moduleBytes: number;
  /** Instructions run in a region before it is compiled again, joined with its neighbours and its callees. */
  readonly promotionInstructions: number;
  /**
   * Instructions after which runs count for little: a block must get hot within this many, and a region's weight halves.
   * Without that, all code would be compiled and promoted in the end, and memory would grow for as long as a guest ran.
   */
  readonly horizon: number;
  /** The bounds of the caches. Reaching one empties them all. */
  readonly blockBytes: number;
  readonly regions: number;
  readonly compiledBytes: number;
}

export const DEFAULT_TUNING: Tuning = {
  patience: 0,
  hotRuns: 700,
  coveredRuns: 4000,
  warmRuns: 30,
  waitingRuns: 400,
  moduleBytes: 48 << 10,
  promotionInstructions: 10_000_000,
  horizon: 1_000_000_000,
  blockBytes: BLOCKS_BYTES,
  regions: REGION_SLOTS - 1,
  compiledBytes: 40 << 20,
};

/** Compiles everything before its first run. */
export const EAGER_TUNING: Tuning = { ...DEFAULT_TUNING, hotRuns: 0, warmRuns: 0, moduleBytes: 0 };
