import { expect } from "vitest";
import { EAGER_TUNING, type Tuning } from "../tuning.ts";
import type { Board } from "./board.ts";
import type { Random } from "./random.ts";

/** Ways of running that no guest may be able to tell apart. */

/** Goes through every stage of the compiler, promotion included, within a few dozen runs. */
export const HASTY_TUNING: Partial<Tuning> = {
  hotRuns: 3,
  coveredRuns: 4,
  warmRuns: 1,
  waitingRuns: 2,
  moduleBytes: 2000,
  promotionInstructions: 100,
};

export const CRAMPED_TUNING: Partial<Tuning> = { ...EAGER_TUNING, hotRuns: 2, blockBytes: 6000, regions: 5 };

/** Runs to `deadline` in random slices. Returns whether the guest stopped itself, or went idle, before then. */
export function runSliced(board: Board, deadline: number, random: Random, longest: number): boolean {
  while (board.cpu.now < deadline) {
    if (board.run(Math.min(random.between(1, longest), deadline - board.cpu.now)) || board.cpu.idle) return true;
  }
  return false;
}

export function expectSameState(actual: Board, expected: Board, context = ""): void {
  expect(actual.cpu.save(), context).toEqual(expected.cpu.save());
  const same = actual.memory.equals(expected.memory);
  const firstDifference = same
    ? undefined
    : actual.memory.findIndex((byte, address) => byte !== expected.memory[address]);
  expect(firstDifference, `${context}: the address at which memory differs`).toBeUndefined();
  expect(Buffer.from(actual.log).equals(Buffer.from(expected.log)), `${context}: the same output`).toBe(true);
}
