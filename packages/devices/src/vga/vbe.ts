/** The display registers that Bochs defined, with which a VGA BIOS offers VBE modes. */
import { type FixedRegion, KIBIBYTE } from "@simlab/machine";
import type { VideoMemory } from "./planes.ts";

const INDEX_PORT = 0x1ce;
/** By index. */
const NAMES = ["id", "width", "height", "depth", "enable", "bank", "virtualWidth", "virtualHeight", "x", "y"] as const;
const MEMORY_SIZE_INDEX = 10;
const Id = { oldest: 0xb0c0, newest: 0xb0c5 } as const;
const Enable = { on: 0x01, limits: 0x02, wideDac: 0x20, keepMemory: 0x80 } as const;
const LIMITS: Readonly<Record<string, number>> = { width: 2560, height: 1600, depth: 32 };
const DEPTHS = [4, 8, 15, 16, 24, 32];
const PLANAR_DEPTH = 4;
const BANK_BYTES = 64 * KIBIBYTE;

const afterReset = () => ({
  index: 0,
  id: Id.newest as number,
  width: 0,
  height: 0,
  depth: 8,
  enable: 0,
  bank: 0,
  virtualWidth: 0,
  x: 0,
  y: 0,
});

export class Vbe implements FixedRegion {
  readonly base = INDEX_PORT;
  readonly length = 2;
  readonly fields = afterReset();

  constructor(private readonly memory: VideoMemory) {}

  get isOn(): boolean {
    return (this.fields.enable & Enable.on) !== 0;
  }

  /** Whether pixels are whole bytes, which the VGA's planes have no part in. */
  get isPacked(): boolean {
    return this.isOn && this.fields.depth !== PLANAR_DEPTH;
  }

  get hasWideDac(): boolean {
    return (this.fields.enable & Enable.wideDac) !== 0;
  }

  get bankOffset(): number {
    return this.isOn ? this.fields.bank * BANK_BYTES : 0;
  }

  get bytesPerPixel(): number {
    return this.isPacked ? Math.ceil(this.fields.depth / 8) : 0.5;
  }

  get pitch(): number {
    return Math.max(this.fields.virtualWidth, this.fields.width) * this.bytesPerPixel;
  }

  reset(): void {
    Object.assign(this.fields, afterReset());
  }

  read(offset: number): number {
    const { fields } = this;
    if (offset === 0) return fields.index;
    if (fields.index === MEMORY_SIZE_INDEX) return this.memory.bytes.length / BANK_BYTES;
    const name = NAMES[fields.index];
    if (name === "virtualHeight") return Math.min(Math.floor(this.memory.bytes.length / this.pitch), 0xffff);
    return fields.enable & Enable.limits && name in LIMITS ? LIMITS[name] : (fields[name] ?? 0);
  }

  write(offset: number, _size: number, written: number): void {
    const { fields } = this;
    const value = written & 0xffff;
    const name = offset === 0 ? "index" : NAMES[fields.index];
    if (name === undefined || name === "virtualHeight" || value > (LIMITS[name] ?? value)) return;
    if (name === "id" && (value < Id.oldest || value > Id.newest)) return;
    if (name === "depth" && !DEPTHS.includes(value)) return;
    const wasOn = this.isOn;
    fields[name] = value;
    if (wasOn || !this.isOn) return;
    Object.assign(fields, { virtualWidth: fields.width, x: 0, y: 0 });
    if (value & Enable.keepMemory) return;
    const length = Math.min(Math.ceil(this.pitch * fields.height), this.memory.bytes.length);
    this.memory.bytes.fill(0, 0, length);
    this.memory.changed(0, length);
  }
}
