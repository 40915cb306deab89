import { describe, expect, it } from "vitest";
import { describeWith } from "../../../test/testing/tools.ts";
import { Decoder } from "./decode/decoder.ts";
import { SEGMENT } from "./state/architecture.ts";
import { INTEGER_ROWS } from "./tables/integer.ts";
import { SYSTEM_ROWS } from "./tables/system.ts";
import { Rom } from "./testing/bare-metal/rom.ts";
import { Board, TIERS } from "./testing/board.ts";
import { INTEGER_SETS } from "./testing/host/integer-sets.ts";

const LONGEST_TEST = 1_000_000;

/** Privileged, or dependent on the descriptor tables, the processor's model or the time. */
const BARE_METAL_ONLY = `arpl call cli clts cpuid hlt in ins int int1 int3 into invd invlpg iret jmp lar lds les lfs lgdt
  lgs lidt lldt lmsw lsl lss ltr mov out outs pop push rdmsr rdpmc rdtsc retf sgdt sidt sldt smsw sti str swapgs syscall
  sysenter sysexit sysret verr verw wbinvd wrmsr`;

function* rowsRun(rom) {
  const board = new Board("interpreter").loadRom(rom.bytes);
  const { cpu, memory } = board;
  const decoder = new Decoder();
  do {
    const { base, attributes } = cpu.getSegment("cs");
    const codeSize = attributes & SEGMENT.LONG ? 64 : attributes & SEGMENT.BIG ? 32 : 16;
    yield decoder.decode(memory, Number(base + cpu.getRegister("rip")), memory.length, codeSize)?.form.row;
  } while (!board.run(1) && !cpu.idle && cpu.now < LONGEST_TEST);
}

describeWith(["gcc"], "bare-metal tests", () => {
  describe.each(Rom.ALL)("%s.S in %i-bit code", (name, bits) => {
    it.each(TIERS)("passes on the %s", (engine) => {
      const rom = new Rom(name, bits);
      const board = new Board(engine).loadRom(rom.bytes);
      const finished = board.run(LONGEST_TEST);
      rom.expectPassed(Uint8Array.from(board.log), finished);
      expect(board.cpu.statistics.compiledInstructions > 1000).toBe(engine === "jit");
    });
  });

  it.each(["long-mode", "exceptions"])("%s.S passes without the shortcuts of long mode too", (name) => {
    const rom = new Rom(name, 64);
    const board = new Board("interpreter").loadRom(rom.bytes);
    // A data breakpoint, which is never hit, keeps every access on the general path.
    board.cpu.restore({ ...board.cpu.save(), dr0: 0xdead0000n, dr7: 0x10402n });
    const finished = board.run(LONGEST_TEST);
    rom.expectPassed(Uint8Array.from(board.log), finished);
  });

  it("run every integer and system row that the host comparison cannot reach", () => {
    const compared = new Set(Object.values(INTEGER_SETS).flatMap(({ rows }) => rows));
    const unreached = [...INTEGER_ROWS, ...SYSTEM_ROWS].filter((row) => !compared.has(row));
    expect([...new Set(unreached.map(({ mnemonic }) => mnemonic.split(" ")[0]))].sort()).toEqual(
      BARE_METAL_ONLY.split(/\s+/).sort(),
    );
    const run = new Set(Rom.ALL.flatMap(([name, bits]) => [...rowsRun(new Rom(name, bits))]));
    const missed = unreached.filter((row) => !run.has(row));
    expect(missed.map(({ mnemonic, encoding }) => `${mnemonic} (${encoding})`)).toEqual([]);
  });

  it.each(TIERS)("a triple fault shuts the %s down until it is reset", (engine) => {
    for (const bits of [16, 32, 64]) {
      const board = new Board(engine).loadRom(new Rom("triple-fault", bits).bytes);
      expect(board.run(LONGEST_TEST)).toBe(false);
      board.cpu.cpus[0].raiseNmi();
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
