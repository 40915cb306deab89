import { expect, it } from "vitest";
import { Board } from "../testing/board.ts";
import { EAGER_TUNING } from "../tuning.ts";

const START = 0x1000;
const REPEATS = 1300;

// Regions as large as they get, in the shapes that make the compiler recurse most.
it.each([
  ["adc ax, bx", "11d8"],
  ["rcl ax, 1", "d1d0"],
  ["jnc over a nop", "730190"],
  ["jmp to the next instruction", "eb00"],
])("compiles a loop of nothing but %s", (_name, instruction) => {
  const body = Buffer.from(instruction.repeat(REPEATS), "hex");
  const jumpBack = Buffer.from([0xe9, 0, 0]);
  jumpBack.writeInt16LE(-body.length - jumpBack.length, 1);
  const [interpreted, compiled] = ["interpreter", "jit"].map((engine) => {
    const board = new Board(engine, { ...EAGER_TUNING, promotionInstructions: 1 });
    const { cpu } = board;
    cpu.memory.write(START, Buffer.concat([body, jumpBack]));
    cpu.setSegment("cs", { selector: 0, base: 0n, limit: 0xffff, attributes: 0x9b });
    for (const [name, value] of Object.entries({ rip: START, rax: 1, rbx: 0x9e37 }))
      cpu.setRegister(name, BigInt(value));
    for (let slice = 0; slice < 8; slice++) board.run(10_007);
    return cpu;
  });
  expect(compiled.statistics.compiledInstructions).toBeGreaterThan(40_000);
  expect(compiled.save()).toEqual(interpreted.save());
});
