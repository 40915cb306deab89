import type { Engine } from "../../contract.ts";
import { CR0, CR4, EFER, PAGE_SIZE, RSP, VECTOR } from "../../state/architecture.ts";
import { GENERAL_REGISTERS } from "../../state/snapshot.ts";
import type { Tuning } from "../../tuning.ts";
import { Board, STOP_PORT } from "../board.ts";
import type { Case, Outcome } from "./case.ts";
import {
  BACKGROUND,
  BREAKPOINT,
  CODE,
  CODE_BYTES,
  DATA,
  DATA_BYTES,
  FXSAVE_BYTES,
  GS_BASE,
  HIGH_DATA,
  littleEndian,
} from "./case.ts";

/** Physical addresses. All but the case's own pages are mapped one to one, for the supervisor. */
const [GDT, TSS, IDT, MONITOR, FLOATING, STACK_TOP] = [0x1000, 0x1800, 0x2000, 0x3000, 0x4000, 0x5000];
const [CODE_FRAME, DATA_FRAME, PAGE_TABLES] = [0x8000, 0xa000, 0x10000];
/** The data pages are not neighbours in memory, so that an access that skips a translation goes wrong. */
const DATA_FRAMES = [DATA_FRAME + 2 * PAGE_SIZE, DATA_FRAME];
const ENTRY = MONITOR + 0x800;
const STUB_BYTES = 16;
const FRAME = STACK_TOP - 5 * 8;

/** Linux's selectors. */
const SELECTOR = { KERNEL_CODE: 0x10, USER_CODE_32: 0x23, USER_DATA: 0x2b, USER_CODE_64: 0x33, TASK: 0x40 };
const ATTRIBUTES = { KERNEL_CODE: 0xa09b, USER_CODE_32: 0xc0fb, USER_DATA: 0xc0f3, USER_CODE_64: 0xa0fb, TASK: 0x8b };
const PAGE = { PRESENT: 1n, WRITABLE: 2n, USER: 4n, NO_EXECUTE: 1n << 63n };
const REHEARSALS = 12;
/** The compiler finds out what to promote from where slices end. */
const SAMPLING_SLICE = 150;
const LONGEST_CASE = 1_000_000;

const atFloating = (extension: number) => [
  0x0f,
  0xae,
  (extension << 3) | 4,
  0x25,
  ...littleEndian(BigInt(FLOATING), 4),
];
const [FXSAVE, FXRSTOR] = [atFloating(0), atFloating(1)];
const IRETQ = [0x48, 0xcf];
const STOP = [0xe6, STOP_PORT];

/** Our processor, with just enough of a 64-bit kernel to run a case in user mode as Linux would. */
export class Guest {
  readonly engine: Engine;
  readonly #board: Board;
  readonly #memory: Buffer;
  #nextTable = PAGE_TABLES + PAGE_SIZE;
  readonly #rehearsals: number;
  #loaded?: Case;

  /** With a tuning, new code is run often enough for it to pass through all the stages of the compiler. */
  constructor(engine: Engine, tuning?: Partial<Tuning>) {
    this.#rehearsals = tuning ? REHEARSALS : engine === "jit" ? 1 : 0;
    this.engine = engine;
    this.#board = new Board(engine, tuning);
    this.#memory = this.#board.memory;
    this.#mapMemory();
    this.#writeTables();
    const { cpu } = this.#board;
    cpu.setRegister("cr3", BigInt(PAGE_TABLES));
    cpu.setRegister("cr4", BigInt(CR4.PAE | CR4.OSFXSR | CR4.OSXMMEXCPT));
    cpu.setRegister("efer", BigInt(EFER.LME | EFER.LMA | EFER.NXE));
    cpu.setRegister("cr0", BigInt((CR0.PG | CR0.WP | CR0.NE | CR0.ET | CR0.MP | CR0.PE) >>> 0));
    const segment = (name: keyof typeof SELECTOR, base = 0) => ({
      selector: SELECTOR[name],
      attributes: ATTRIBUTES[name],
      base: BigInt(base),
      limit: 0xffffffff,
    });
    cpu.setSegment("gdtr", { selector: 0, attributes: 0, base: BigInt(GDT), limit: 0x7f });
    cpu.setSegment("idtr", { selector: 0, attributes: 0, base: BigInt(IDT), limit: 0xfff });
    cpu.setSegment("tr", { ...segment("TASK", TSS), limit: 0x67 });
    cpu.setSegment("cs", segment("KERNEL_CODE"));
    for (const name of ["ds", "es"] as const) cpu.setSegment(name, segment("USER_DATA"));
    cpu.setSegment("gs", segment("USER_DATA", GS_BASE));
  }

  get compiledInstructions(): number {
    return this.#board.cpu.statistics.compiledInstructions;
  }

  /** Compiled code leaves a TLB miss to the interpreter, so new code is run once before it counts. */
  run(testCase: Case): Outcome {
    if (this.#loaded?.code !== testCase.code) {
      const { memory } = this.#board.cpu;
      const place = ({ ip }: Case): number => CODE_FRAME + ip - CODE;
      if (this.#loaded)
        memory.write(
          place(this.#loaded),
          this.#loaded.code.map(() => BREAKPOINT),
        );
      memory.write(place(testCase), testCase.code);
      this.#loaded = testCase;
      for (let count = 0; count < this.#rehearsals; count++) this.#execute(testCase, SAMPLING_SLICE + count);
    }
    this.#execute(testCase);
    return this.#outcome(testCase);
  }

  #execute({ mode, ip, flags, registers, floating, patches }: Case, slice = LONGEST_CASE): void {
    const { cpu } = this.#board;
    const memory = this.#memory;
    const data = BACKGROUND.slice();
    for (const { offset, bytes } of patches) data.set(bytes, offset);
    for (const [page, frame] of DATA_FRAMES.entries())
      memory.set(data.subarray(page * PAGE_SIZE, (page + 1) * PAGE_SIZE), frame);
    if (floating) memory.set(floating, FLOATING);
    const frame = [ip, SELECTOR[`USER_CODE_${mode}`], flags, registers[RSP], SELECTOR.USER_DATA];
    for (const [slot, value] of frame.entries()) memory.writeBigUInt64LE(BigInt(value), FRAME + 8 * slot);
    for (const [index, name] of GENERAL_REGISTERS.entries())
      cpu.setRegister(name, index === RSP ? BigInt(FRAME) : registers[index]);
    cpu.setRegister("rip", BigInt(floating ? ENTRY : ENTRY + FXRSTOR.length));
    this.#runToStop(slice);
  }

  #runToStop(slice = LONGEST_CASE): void {
    for (let done = 0; done < LONGEST_CASE; done += slice) if (this.#board.run(slice)) return;
    throw new Error(`the ${this.engine} never finished ${this.#loaded.name}`);
  }

  #outcome(testCase: Case): Outcome {
    const { cpu } = this.#board;
    const memory = this.#memory;
    const vector = Math.floor((Number(cpu.getRegister("rip")) - MONITOR) / STUB_BYTES);
    const registers = new BigUint64Array(GENERAL_REGISTERS.map((name) => cpu.getRegister(name)));
    registers[RSP] = memory.readBigUInt64LE(FRAME + 24);
    // The vector's stub goes on to save the floating-point state.
    if (testCase.floating) this.#runToStop();
    return {
      vector,
      errorCode: memory.readUInt32LE(FRAME - 8),
      faultAddress: cpu.getRegister("cr2"),
      ip: memory.readBigUInt64LE(FRAME),
      flags: memory.readUInt32LE(FRAME + 16),
      registers,
      floating: testCase.floating && new Uint8Array(memory.subarray(FLOATING, FLOATING + FXSAVE_BYTES)),
      memory: new Uint8Array(
        Buffer.concat(DATA_FRAMES.map((frame) => memory.subarray(frame, frame + PAGE_SIZE))).buffer,
      ),
    };
  }

  #mapMemory(): void {
    const data = PAGE.USER | PAGE.NO_EXECUTE;
    this.#map(GDT, GDT, STACK_TOP - GDT, PAGE.WRITABLE);
    this.#map(CODE, CODE_FRAME, CODE_BYTES, PAGE.USER | PAGE.WRITABLE);
    for (const [page, frame] of DATA_FRAMES.entries()) {
      for (const start of [DATA, HIGH_DATA])
        this.#map(start + page * PAGE_SIZE, frame, PAGE_SIZE, data | PAGE.WRITABLE);
    }
    this.#map(DATA + DATA_BYTES, DATA_FRAMES[0], PAGE_SIZE, data);
    this.#memory.fill(BREAKPOINT, CODE_FRAME, CODE_FRAME + CODE_BYTES);
  }

  #map(start: number, frame: number, length: number, rights: bigint): void {
    const memory = this.#memory;
    for (let offset = 0; offset < length; offset += PAGE_SIZE) {
      const slot = (level: number): number => 8 * (Math.floor((start + offset) / PAGE_SIZE / 512 ** level) % 512);
      let table = PAGE_TABLES;
      for (const level of [3, 2, 1]) {
        if (memory.readUInt32LE(table + slot(level)) === 0) {
          memory.writeBigUInt64LE(
            BigInt(this.#nextTable) | PAGE.PRESENT | PAGE.WRITABLE | PAGE.USER,
            table + slot(level),
          );
          this.#nextTable += PAGE_SIZE;
        }
        table = memory.readUInt32LE(table + slot(level)) & -PAGE_SIZE;
      }
      memory.writeBigUInt64LE(BigInt(frame + offset) | PAGE.PRESENT | rights, table + slot(0));
    }
  }

  #writeTables(): void {
    const memory = this.#memory;
    for (const [name, selector] of Object.entries(SELECTOR)) {
      memory.writeBigUInt64LE(0x000f_0000_0000_ffffn | (BigInt(ATTRIBUTES[name]) << 40n), GDT + (selector & ~7));
    }
    memory.writeUInt32LE(STACK_TOP, TSS + 4);
    memory.writeUInt16LE(0xffff, TSS + 0x66);
    for (let vector = 0; vector < 32; vector++) {
      const stub = MONITOR + vector * STUB_BYTES;
      const type = vector === VECTOR.BP || vector === VECTOR.OF ? 0xee00 : 0x8e00;
      memory.set(new Uint8Array(Uint16Array.of(stub, SELECTOR.KERNEL_CODE, type).buffer), IDT + 16 * vector);
      memory.set([...STOP, ...FXSAVE, ...STOP], stub);
    }
    memory.set([...FXRSTOR, ...IRETQ], ENTRY);
  }
}
