import { expect, it } from "vitest";
import { describeWith } from "../../../test/testing/tools.ts";
import { Board } from "./testing/board.ts";
import { expectSameState, HASTY_TUNING, runSliced } from "./testing/observers.ts";
import { EFFORT, Random } from "./testing/random.ts";
import { ARENA_MODES, arenaBoard, fillArena, isInArena, jolt } from "./testing/random-code.ts";

const ROUNDS = 10 * EFFORT;
const STOPS = 12;
const TIMER = 32;

describeWith(
  ["gcc"],
  "random code neither crashes nor hangs the host, and both tiers agree on all of its state",
  () => {
    const [source, interpreter, eager, hasty] = [
      new Board("interpreter"),
      new Board("interpreter"),
      new Board("jit"),
      new Board("jit", HASTY_TUNING),
    ];

    it.each(Object.keys(ARENA_MODES))("in %s", (name) => {
      const arena = arenaBoard(ARENA_MODES[name]);
      const compiledBefore = eager.cpu.statistics.compiledInstructions;
      for (let round = 0; round < ROUNDS; round++) {
        const random = new Random(`${name} ${round}`);
        const starts = fillArena(source.become(arena), random);
        const jit = (round % 2 ? eager : hasty).become(source);
        interpreter.become(source);
        for (let count = 0; count < STOPS; count++) {
          if (interpreter.cpu.idle) break;
          if (count === 0 || isInArena(interpreter)) jolt([interpreter, jit], starts, random);
          const deadline = interpreter.cpu.now + random.between(1, 200);
          runSliced(interpreter, deadline, random, 1000);
          runSliced(jit, deadline, random, 300);
          expectSameState(jit, interpreter, `round ${round}, stop ${count}`);
          if (random.oneIn(3)) for (const board of [interpreter, jit]) board.interrupt(TIMER);
        }
      }
      expect(eager.cpu.statistics.compiledInstructions - compiledBefore).toBeGreaterThan(20 * ROUNDS);
    });
  },
);
