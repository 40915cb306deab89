import { describe, expect, it } from "vitest";
import { describeWith } from "../../../test/testing/tools.ts";
import { Rom } from "./testing/bare-metal/rom.ts";
import { Board, TIERS } from "./testing/board.ts";

const LONGEST_TEST = 1_000_000;

describeWith(["gcc"], "bare-metal tests", () => {
  describe.each(Rom.ALL)("%s.S in %i-bit code", (name, bits) => {
    it.each(TIERS)("passes on the %s", (engine) => {
      const rom = new Rom(name, bits);
      const board = new Board(engine).loadRom(rom.bytes);
      const finished = board.run(LONGEST_TEST);
      rom.expectPassed(Uint8Array.from(board.log), finished);
      expect(board.cpu.statistics.compiledInstructions > 0).toBe(engine === "jit");
    });
  });

  it.each(TIERS)("a triple fault shuts the %s down until it is reset", (engine) => {
    for (const bits of [16, 32, 64]) {
      const board = new Board(engine).loadRom(new Rom("triple-fault", bits).bytes);
      expect(board.run(LONGEST_TEST)).toBe(false);
      board.cpu.raiseNmi();
      expect([board.shutdowns, board.cpu.idle]).toEqual([1, true]);
      const firstLog = board.log.splice(0);
      board.cpu.reset();
      board.run(LONGEST_TEST);
      expect([board.shutdowns, board.log]).toEqual([2, firstLog]);
    }
  });
});

describeWith(["gcc", "qemu-system-x86"], "the bare-metal tests themselves", () => {
  it.each(Rom.ALL)("%s.S in %i-bit code passes on QEMU", (name, bits) => {
    const rom = new Rom(name, bits, "qemu");
    const { log, finished } = rom.runOnQemu();
    rom.expectPassed(log, finished);
  });
});
