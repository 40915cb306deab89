import { FLAG, PAGE_SIZE, RSP } from "../state/architecture.ts";
import { GENERAL_REGISTERS } from "../state/snapshot.ts";
import { ROWS } from "../tables/index.ts";
import { INTEGER_ROWS } from "../tables/integer.ts";
import { SYSTEM_ROWS } from "../tables/system.ts";
import { Rom } from "./bare-metal/rom.ts";
import { Board } from "./board.ts";
import { Encoding } from "./host/encoding.ts";
import type { Random } from "./random.ts";

/** Random code and registers, in the surroundings that arena.S sets up. */

const ARENA = 0x8000;
const ARENA_BYTES = 2 * PAGE_SIZE;
const USER_STACK = 0xb000;
const GDT_END = 0xa0;

export interface ArenaMode {
  readonly home: 16 | 32 | 64;
  /** A selector of arena.S's GDT and its attributes, unless the code runs in the home mode. */
  readonly code?: [selector: number, attributes: number];
  readonly virtual?: boolean;
}

export const ARENA_MODES: Record<string, ArenaMode> = {
  "real mode": { home: 16 },
  "virtual-8086 mode": { home: 32, code: [0x63, 0xfb], virtual: true },
  "16-bit protected mode": { home: 32, code: [0x63, 0xfb] },
  "32-bit supervisor code": { home: 32 },
  "32-bit user code": { home: 32, code: [0x1b, 0xc0fb] },
  "compatibility mode": { home: 64, code: [0x1b, 0xc0fb] },
  "64-bit supervisor code": { home: 64 },
  "64-bit user code": { home: 64, code: [0x2b, 0xa0fb] },
};

export function arenaBoard({ home, code, virtual }: ArenaMode): Board {
  const board = new Board("interpreter").loadRom(new Rom("arena", home).bytes);
  if (!board.run(100_000)) throw new Error("arena.S did not finish");
  if (!code) return board;
  const { cpu } = board;
  const limit = code[1] >> 15 ? 0xffffffff : 0xffff;
  cpu.setSegment("cs", { selector: code[0], base: 0n, limit, attributes: code[1] });
  const data = virtual
    ? { selector: 0, limit, attributes: 0xf3 }
    : { selector: 0x23, limit: 0xffffffff, attributes: 0xc0f3 };
  if (virtual) cpu.setRegister("rflags", BigInt(FLAG.VM));
  for (const name of ["ds", "es", "ss", "fs", "gs", ...(virtual ? ["cs"] : [])])
    cpu.setSegment(name, { ...data, base: 0n });
  return board;
}

/** Noise alone seldom gets far, so most of this is rows of the opcode table, with short loops among them. */
function randomCode(random: Random, long: boolean): number[] {
  const rows = random.pick([[ROWS], [INTEGER_ROWS], [INTEGER_ROWS, INTEGER_ROWS, ROWS, SYSTEM_ROWS]]);
  const bytes: number[] = [];
  const starts = [0];
  while (bytes.length < 400) {
    const distance = random.pick(starts.slice(-8)) - bytes.length - 2;
    if (random.oneIn(12)) bytes.push(...random.bytes(random.between(1, 6)));
    else if (random.oneIn(10))
      bytes.push(random.pick([0xe2, 0x70 + random.below(16), 0x70 + random.below(16)]), distance);
    else {
      const choices = {
        address: BigInt(random.between(ARENA, 0xffff)),
        ip: ARENA + PAGE_SIZE,
        form: random.oneIn(2) ? "register" : undefined,
      };
      bytes.push(...new Encoding(random.pick(random.pick(rows)), long ? 64 : 32, random, choices).code);
    }
    starts.push(bytes.length);
  }
  return bytes;
}

export function fillArena({ cpu }: Board, random: Random): void {
  const long = (cpu.getSegment("cs").attributes & 0x2000) !== 0;
  const start = ARENA + PAGE_SIZE - random.below(200);
  cpu.memory.write(ARENA, random.bytes(ARENA_BYTES));
  if (!random.oneIn(4)) cpu.memory.write(start, Uint8Array.from(randomCode(random, long)));
  const values = [() => random.between(ARENA, 0xffff), () => random.below(GDT_END), () => random.edge(long ? 64 : 32)];
  for (const name of GENERAL_REGISTERS) cpu.setRegister(name, BigInt(random.pick(values)()));
  cpu.setRegister(GENERAL_REGISTERS[RSP], BigInt(USER_STACK));
  cpu.setRegister("rip", BigInt(start));
  const flags = random.word() & (FLAG.CF | FLAG.ZF | FLAG.DF | FLAG.IF | FLAG.IOPL | FLAG.AC);
  cpu.setRegister("rflags", cpu.getRegister("rflags") | BigInt(flags));
}
