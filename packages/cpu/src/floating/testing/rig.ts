import type { Engine } from "../../contract.ts";
import { CR0, CR4, SEGMENT } from "../../state/architecture.ts";
import { Board, STOP_PORT } from "../../testing/board.ts";
import { littleEndian } from "../../testing/host/case.ts";

const CODE_SEGMENT = 0x1234;
const HANDLERS = 0x500;
const VECTORS = 32;
const STOP = [0xe6, STOP_PORT];
export const CODE_OFFSET = 0x100;
export const LINEAR_CODE = CODE_SEGMENT * 16 + CODE_OFFSET;
/** Where BX points. */
export const OPERAND = 0x2000;

/** A processor in real mode with its floating-point units enabled, for what user mode cannot show. */
export class Rig extends Board {
  constructor(engine: Engine, cr0 = 0, cr4: number = CR4.OSFXSR | CR4.OSXMMEXCPT) {
    super(engine);
    for (let vector = 0; vector < VECTORS; vector++) {
      this.memory.writeUInt32LE(HANDLERS + STOP.length * vector, 4 * vector);
      this.memory.set(STOP, HANDLERS + STOP.length * vector);
    }
    this.cpu.setRegister("cr0", BigInt(CR0.ET | CR0.NE | cr0));
    this.cpu.setRegister("cr4", BigInt(cr4));
    this.cpu.setRegister("rsp", 0x8000n);
    this.cpu.setRegister("rbx", BigInt(OPERAND));
  }

  /** Runs machine code given in hexadecimal. Gives the vector of the exception that ended it, if one did. */
  execute(code: string): number | undefined {
    const { cpu } = this;
    const bytes = Uint8Array.from([...Buffer.from(code.replaceAll(" ", ""), "hex"), ...STOP]);
    if (Buffer.compare(this.operand(bytes.length, LINEAR_CODE - OPERAND), bytes)) cpu.memory.write(LINEAR_CODE, bytes);
    const attributes = SEGMENT.PRESENT | SEGMENT.CODE_OR_DATA | SEGMENT.CODE | SEGMENT.READ_WRITE | SEGMENT.ACCESSED;
    cpu.setSegment("cs", { selector: CODE_SEGMENT, base: BigInt(CODE_SEGMENT * 16), limit: 0xffff, attributes });
    cpu.setRegister("rip", BigInt(CODE_OFFSET));
    if (!this.run(1000)) throw new Error(`${code} never ended`);
    if (cpu.getSegment("cs").selector === CODE_SEGMENT) return undefined;
    return (Number(cpu.getRegister("rip")) - HANDLERS) / STOP.length - 1;
  }

  operand(length: number, offset = 0): Buffer {
    return this.memory.subarray(OPERAND + offset, OPERAND + offset + length);
  }

  setInteger(value: number, offset = 0): void {
    this.operand(4, offset).set(littleEndian(BigInt(value), 4));
  }

  setDoubles(numbers: readonly number[], offset = 0): void {
    this.operand(8 * numbers.length, offset).set(new Uint8Array(Float64Array.from(numbers).buffer));
  }
}
