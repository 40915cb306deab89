import { FLAG, PAGE_SIZE, SEGMENT } from "../state/architecture.ts";
import { GENERAL_REGISTERS } from "../state/snapshot.ts";
import { ROWS } from "../tables/index.ts";
import { INTEGER_ROWS } from "../tables/integer.ts";
import { SYSTEM_ROWS } from "../tables/system.ts";
import { Rom } from "./bare-metal/rom.ts";
import { Board } from "./board.ts";
import { BREAKPOINT } from "./host/case.ts";
import { Encoding } from "./host/encoding.ts";
import type { Random } from "./random.ts";

/** Random code and registers, in the surroundings that arena.S sets up. */

const ARENA = 0x8000;
const ARENA_BYTES = 2 * PAGE_SIZE;
const CODE_BYTES = 500;
const UNUSED = [
  [0x4000, 0x10000],
  [0x16000, 0x110000],
];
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
  // Zeros decode as one endless block, which takes long to compile and shows nothing.
  for (const [start, end] of UNUSED) board.memory.fill(BREAKPOINT, start, end);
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
function randomCode(random: Random, long: boolean): { bytes: number[]; starts: number[] } {
  const rows = random.pick([[ROWS], [INTEGER_ROWS], [INTEGER_ROWS, INTEGER_ROWS, ROWS, SYSTEM_ROWS]]);
  const bytes: number[] = [];
  const starts = [0];
  while (bytes.length < CODE_BYTES) {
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
  return { bytes, starts };
}

const isLong = ({ cpu }: Board): boolean => (cpu.getSegment("cs").attributes & SEGMENT.LONG) !== 0;

/** Returns places to start from. */
export function fillArena(board: Board, random: Random): number[] {
  const { cpu } = board;
  const start = ARENA + PAGE_SIZE - random.below(CODE_BYTES);
  const { bytes, starts } = randomCode(random, isLong(board));
  cpu.memory.write(ARENA, random.bytes(ARENA_BYTES));
  if (!random.oneIn(4)) cpu.memory.write(start, Uint8Array.from(bytes));
  const flags = random.word() & (FLAG.CF | FLAG.ZF | FLAG.DF | FLAG.IF | FLAG.IOPL | FLAG.AC);
  cpu.setRegister("rflags", cpu.getRegister("rflags") | BigInt(flags));
  return starts.map((offset) => start + offset);
}

export function isInArena({ cpu }: Board): boolean {
  const offset = cpu.getRegister("rip") - BigInt(ARENA);
  return offset >= 0n && offset < ARENA_BYTES;
}

/** Random code soon falls into a rut. This gives all the boards the same new registers. */
export function jolt(boards: Board[], starts: number[], random: Random): void {
  const bits = isLong(boards[0]) ? 64 : 32;
  const pointer = () => random.between(ARENA, 0xffff);
  const values = [pointer, pointer, () => random.below(GDT_END), () => random.edge(bits)];
  const registers = GENERAL_REGISTERS.map((name) => [name, name === "rsp" ? USER_STACK : random.pick(values)()]);
  for (const [name, value] of [...registers, ["rip", random.pick(starts)]]) {
    for (const { cpu } of boards) cpu.setRegister(name, BigInt(value));
  }
}
