import type { CpuBus, Engine } from "../contract.ts";
import { Cpu } from "../cpu.ts";
import { EAGER_TUNING, type Tuning } from "../tuning.ts";

export const TIERS: readonly Engine[] = ["interpreter", "jit"];

/** A write raises INTR for that vector, raises NMI, or copies by DMA as [source, target, length] at that address say. */
const [INTERRUPT_PORT, NMI_PORT, DMA_PORT] = [0xe0, 0xe1, 0xe2];
export const LOG_PORT = 0xe9;
export const STOP_PORT = 0xf4;

const RAM_BYTES = 2 << 20;
const ROM_BYTES = 0x10000;

/** The least machine that a processor can be tested in. By default the compiler takes all code at once. */
export class Board implements CpuBus {
  readonly cpu: Cpu;
  readonly memory: Buffer;
  log: number[] = [];
  stopped = false;
  shutdowns = 0;
  #vector = 0;
  #taskPriority = 0;

  constructor(engine: Engine, tuning: Partial<Tuning> = EAGER_TUNING) {
    this.cpu = new Cpu({ engine, memoryBytes: RAM_BYTES + ROM_BYTES, bus: this }, tuning);
    const { memory } = this.cpu;
    memory.map(0, RAM_BYTES, 0, "read-write");
    memory.map(2 ** 32 - ROM_BYTES, ROM_BYTES, RAM_BYTES, "read-only");
    this.memory = Buffer.from(memory.bytes.buffer, memory.bytes.byteOffset, RAM_BYTES);
  }

  loadRom(image: Uint8Array): this {
    this.cpu.memory.bytes.set(image, RAM_BYTES);
    this.cpu.memory.noteWrite(RAM_BYTES, ROM_BYTES);
    return this;
  }

  /** Takes over another board's state, as when a checkpoint is loaded. */
  become(other: Board): this {
    const { bytes } = other.cpu.memory;
    this.cpu.memory.bytes.set(bytes);
    this.cpu.memory.noteWrite(0, bytes.length);
    this.cpu.restore(other.cpu.save());
    this.log = [...other.log];
    this.#vector = other.#vector;
    this.#taskPriority = other.#taskPriority;
    return this;
  }

  /** Returns whether the guest wrote to the stop port within that many instructions. */
  run(instructions: number): boolean {
    this.stopped = false;
    this.cpu.runUntil(this.cpu.now + instructions);
    return this.stopped;
  }

  interrupt(vector: number): void {
    this.#vector = vector;
    this.cpu.cpus[0].setInterruptLine(true);
  }

  writePort(port: number, _size: number, value: number): void {
    if (port === LOG_PORT) this.log.push(value);
    else if (port === INTERRUPT_PORT) this.interrupt(value & 0xff);
    else if (port === NMI_PORT) this.cpu.cpus[0].raiseNmi();
    else if (port === DMA_PORT && value <= RAM_BYTES - 12) {
      const [source, target, length] = [0, 4, 8].map((field) => this.memory.readUInt32LE(value + field));
      const bytes = new Uint8Array(length & 0xffff);
      this.cpu.memory.read(source, bytes);
      this.cpu.memory.write(target, bytes);
    } else if (port === STOP_PORT) {
      this.stopped = true;
      this.cpu.shortenRun(this.cpu.now);
    }
  }

  /** Ports and devices answer with the time, so that any slip in counting shows in the guest's state. */
  readPort(_port: number, size: number): number {
    return this.cpu.now % 256 ** size;
  }

  readDevice(address: number, size: number): number {
    return this.readPort(address, size);
  }

  writeDevice(): void {}

  acknowledgeInterrupt(): number {
    this.cpu.cpus[0].setInterruptLine(false);
    return this.#vector;
  }

  readMsr(): undefined {}

  writeMsr(): boolean {
    return false;
  }

  readTaskPriority(): number {
    return this.#taskPriority;
  }

  writeTaskPriority(priority: number): void {
    this.#taskPriority = priority;
  }

  shutdown(): void {
    this.shutdowns++;
  }
}
