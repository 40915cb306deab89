import { describe, expect, it } from "vitest";
import { Board, STOP_PORT, TIERS } from "./testing/board.ts";
import { expectSameState } from "./testing/observers.ts";
import { EAGER_TUNING } from "./tuning.ts";

const START = 0x1000;
const STOP = [0xe6, STOP_PORT];

/** Real-mode code, with CS at 0. */
function boardWith(engine, code, tuning?) {
  const board = new Board(engine, tuning);
  board.cpu.memory.write(START, Uint8Array.from(code));
  board.cpu.setSegment("cs", { ...board.cpu.getSegment("cs"), selector: 0, base: 0n });
  board.cpu.setRegister("rip", BigInt(START));
  return board;
}

describe.each(TIERS)("the processor's pins, on the %s", (engine) => {
  it("wraps at 1 MiB while A20 is masked, in code that has run before", () => {
    // inc byte [0x110]; out; jmp back
    const { cpu, memory } = boardWith(engine, [0xfe, 0x06, 0x10, 0x01, ...STOP, 0xeb, 0xf8]);
    cpu.setSegment("ds", { ...cpu.getSegment("ds"), base: 0xffff0n });
    for (const enabled of [true, true, false, true]) {
      cpu.setA20(enabled);
      cpu.runUntil(cpu.now + 10);
    }
    expect([memory[0x100100], memory[0x100]]).toEqual([3, 1]);
  });

  it("runs what is mapped now, and ignores writes to read-only memory", () => {
    // inc byte [START + 5]; mov al, n; out; jmp back
    const code = (value) => [0xfe, 0x06, 0x05, 0x10, 0xb0, value, ...STOP, 0xeb, 0xf6];
    const board = boardWith(engine, code(1));
    const result = () => board.run(10) && board.cpu.getRegister("rax");
    board.cpu.memory.write(0x5000, Uint8Array.from(code(7)));
    expect([result(), result()]).toEqual([2n, 3n]);
    board.cpu.memory.map(START, 0x1000, 0x5000, "read-only");
    expect([result(), result()]).toEqual([7n, 7n]);
  });

  it("counts halted time apart from instructions, and wakes only for an interrupt that it accepts", () => {
    // hlt; sti; hlt
    const board = boardWith(engine, [0xf4, 0xfb, 0xf4]);
    const { cpu } = board;
    board.memory.writeUInt32LE(START + 1, 4 * 2);
    board.memory.writeUInt32LE(0x2000, 4 * 32);
    cpu.memory.write(0x2000, Uint8Array.from(STOP));
    board.run(100);
    board.interrupt(32);
    cpu.idleUntil(50);
    expect([cpu.idle, cpu.now, cpu.instructions]).toEqual([true, 50, 1]);
    cpu.cpus[0].raiseNmi();
    expect([board.run(100), cpu.now, cpu.instructions]).toEqual([true, 53, 4]);
  });

  it("keeps time moving under an interrupt that is never withdrawn", () => {
    const board = boardWith(engine, [0xfb, 0xeb, 0xfd]);
    board.memory.writeUInt32LE(START, 4 * 32);
    board.cpu.setSegment("ss", { ...board.cpu.getSegment("ss"), base: 0x20000n });
    board.acknowledgeInterrupt = () => 32;
    board.interrupt(32);
    board.run(1000);
    expect(board.cpu.now).toBe(1000);
  });
});

describe("the caches of translated code", () => {
  // add ax, n; jmp short next: 200 blocks, and then back to the first.
  const blocks = Array.from({ length: 200 }, (_, index) => [0x05, index, 0, 0xeb, 0]).flat();
  const code = [...blocks, 0xea, START & 0xff, START >> 8, 0, 0];

  it.each([{ blockBytes: 8000 }, { regions: 1, hotRuns: 1, warmRuns: 1 }, { compiledBytes: 1 }])(
    "are emptied at the bound %o, and the guest cannot tell",
    (bound) => {
      const [bounded, reference] = [
        boardWith("jit", code, { ...EAGER_TUNING, ...bound }),
        boardWith("interpreter", code),
      ];
      for (let round = 0; round < 4; round++) {
        for (const board of [bounded, reference]) {
          board.run(500);
          // New code keeps arriving.
          board.cpu.memory.write(START + 1, Uint8Array.of(round));
        }
      }
      expect(bounded.cpu.statistics.evictions).toBeGreaterThan(0);
      expectSameState(bounded, reference);
    },
  );

  it("do not grow for code that runs seldom, however long it goes on", () => {
    const regions = (horizon) => {
      const board = boardWith("jit", code, { hotRuns: 20, warmRuns: 2, horizon });
      for (let slice = 0; slice < 200; slice++) board.run(200);
      return board.cpu.statistics.regions;
    };
    // Each block runs once in 401 instructions.
    expect(regions(4000)).toBe(0);
    expect(regions(16_000)).toBeGreaterThan(0);
  });
});
