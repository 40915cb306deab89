import { describe, expect, it } from "vitest";
import { describeWith } from "../../../../test/testing/tools.ts";
import { Rom } from "../testing/bare-metal/rom.ts";
import { Board } from "../testing/board.ts";
import { expectSameState, HASTY_TUNING } from "../testing/observers.ts";
import { Random } from "../testing/random.ts";

const LONGEST_TEST = 1_000_000;
const ROMS = [
  ["debug", 32],
  ["paging", 64],
  ["self-modifying", 64],
  ["calls", 64],
] as const;

describeWith(["gcc"], "an observed processor", () => {
  describe.each(ROMS)("in %s.S, %i-bit", (name, bits) => {
    it("stops where a trace says that it should, on compiled code, and the guest cannot tell", () => {
      const boot = (engine, tuning?) => new Board(engine, tuning).loadRom(new Rom(name, bits).bytes);
      const plain = boot("interpreter");
      expect(plain.run(LONGEST_TEST)).toBe(true);

      const traced = boot("interpreter");
      const trace = [];
      const stacks = [];
      traced.cpu.inspector.observe({
        instruction() {
          trace.push([traced.cpu.now, traced.cpu.inspector.codeAddress]);
          stacks.push(traced.cpu.getRegister("rsp"));
        },
      });
      traced.run(LONGEST_TEST);
      expectSameState(traced, plain);

      const random = new Random(name);
      const pick = (items) => items[random.between(0, items.length - 1)];
      const breakpoints = [...new Set(Array.from({ length: 6 }, () => pick(trace)[1]))];
      const watches = ["linear", "physical"].map((space) => {
        return { space, start: pick(stacks) - 4n, length: 8, reads: space === "linear", writes: true };
      });
      // Half-way through, so that code which is compiled already has to give them up.
      const from = Math.floor(plain.cpu.now / 2);
      const debug = (board, traces) => {
        const { cpu } = board;
        const { inspector } = cpu;
        const stops = [];
        const stop = (...what) => {
          stops.push([cpu.now, ...what]);
          inspector.read("linear", cpu.getRegister("rbx"), 64);
          cpu.shortenRun(cpu.now);
        };
        board.run(from);
        if (traces) inspector.observe({ advanced() {} });
        for (const breakpoint of breakpoints) inspector.observe({ breakpoint, arrived: () => stop(breakpoint) });
        for (const watch of watches) inspector.observe({ watch, accessed: (access) => stop(access) });
        while (!board.run(LONGEST_TEST) && cpu.now < plain.cpu.now);
        expectSameState(board, plain);
        return stops;
      };
      const compiled = boot("jit", HASTY_TUNING);
      const stops = debug(compiled, false);
      expect(stops).toEqual(debug(boot("interpreter"), true));
      expect(compiled.cpu.statistics.compiledInstructions).toBeGreaterThan(500);

      const arrivals = trace.filter(([time, address]) => time >= from && breakpoints.includes(address));
      const isFirst = ([time, address], at) => arrivals[at - 1]?.[0] !== time - 1 || arrivals[at - 1][1] !== address;
      expect(stops.filter(([, what]) => typeof what === "bigint")).toEqual(arrivals.filter(isFirst));
      expect(stops.length).toBeGreaterThan(0);
    });
  });
});
