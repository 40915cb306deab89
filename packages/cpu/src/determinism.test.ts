import { describe, expect, it } from "vitest";
import { describeWith } from "../../../test/testing/tools.ts";
import { Rom } from "./testing/bare-metal/rom.ts";
import { Board } from "./testing/board.ts";
import { CRAMPED_TUNING, expectSameState, HASTY_TUNING, runSliced } from "./testing/observers.ts";
import { Random } from "./testing/random.ts";
import { DEFAULT_TUNING, EAGER_TUNING } from "./tuning.ts";

const TIMER = 32;

describeWith(["gcc"], "what a guest sees", () => {
  describe.each(Rom.ALL)("in %s.S, %i-bit, does not depend on", (name, bits) => {
    const random = new Random(`${name} ${bits}`);
    const boot = (engine, tuning?) => new Board(engine, tuning).loadRom(new Rom(name, bits).bytes);
    let finished: Board;
    const reference = () => {
      finished ??= boot("interpreter");
      if (finished.cpu.now === 0) expect(finished.run(1_000_000)).toBe(true);
      return finished;
    };

    it("the tier, the slicing of the run or evictions from the caches", () => {
      const board = boot("jit", CRAMPED_TUNING);
      runSliced(board, reference().cpu.now, random, 60);
      expectSameState(board, reference());
      expect(board.cpu.statistics.evictions).toBeGreaterThan(0);
    });

    it("being saved, and restored into another processor", () => {
      let [board, other] = [boot("jit", HASTY_TUNING), boot("interpreter")];
      const end = reference().cpu.now;
      while (!board.run(random.between(1, end / 10))) [board, other] = [other.become(board), board];
      expectSameState(board, reference());
    });
  });

  it.each(["debug", "exceptions", "pae"])("is all in the snapshot, after any instruction of %s.S", (name) => {
    const [straight, board] = [0, 1].map(() => new Board("interpreter").loadRom(new Rom(name, 32).bytes));
    straight.run(1_000_000);
    const isInTest = () => board.cpu.getRegister("rip") >= 0x3000n;
    while (!board.run(1) && board.cpu.now < straight.cpu.now) if (isInTest()) board.cpu.restore(board.cpu.save());
    expectSameState(board, straight);
  });

  it.each([32, 64])("includes interrupts on the same instructions, however %i-bit code is run", (bits) => {
    const run = (engine, tuning, longestSlice) => {
      const board = new Board(engine, tuning).loadRom(new Rom("interrupted", bits).bytes);
      const [timer, slicer] = [new Random("timer"), new Random("slicer")];
      for (let count = 0; count < 1000; count++) {
        runSliced(board, board.cpu.now + timer.between(1, 600), slicer, longestSlice);
        board.interrupt(TIMER);
      }
      return board;
    };
    const reference = run("interpreter", DEFAULT_TUNING, 1e9);
    expect(reference.log.length).toBeGreaterThan(5000);
    expectSameState(run("interpreter", DEFAULT_TUNING, 9), reference);
    for (const tuning of [DEFAULT_TUNING, EAGER_TUNING, HASTY_TUNING]) {
      for (const longestSlice of [50, 1e9]) {
        const board = run("jit", tuning, longestSlice);
        expectSameState(board, reference);
        expect(board.cpu.statistics.compiledInstructions).toBeGreaterThan(board.cpu.now / 10);
      }
    }
  });
});
