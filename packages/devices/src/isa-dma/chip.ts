const Port = {
  status: 8,
  command: 8,
  singleMask: 10,
  mode: 11,
  clearFlipFlop: 12,
  masterClear: 13,
  clearMasks: 14,
  masks: 15,
} as const;
const ALL_CHANNELS = 0xf;
const CHANNEL = 3;
const SET_MASK = 4;
const DISABLED = 4;
export const Mode = { toMemory: 0x04, fromMemory: 0x08, autoInitialize: 0x10, decrement: 0x20 } as const;

const newChannel = () => ({ mode: 0, base: { address: 0, count: 0 }, current: { address: 0, count: 0 } });

/** The registers of one 8237A. */
export class DmaChip {
  readonly fields = {
    channels: [newChannel(), newChannel(), newChannel(), newChannel()],
    command: 0,
    masks: ALL_CHANNELS,
    terminalCounts: 0,
    upperByteNext: false,
  };

  reset(): void {
    Object.assign(this.fields, { command: 0, masks: ALL_CHANNELS, terminalCounts: 0, upperByteNext: false });
  }

  isReady(channel: number): boolean {
    return !(this.fields.masks & (1 << channel)) && !(this.fields.command & DISABLED);
  }

  /** Counts one cycle, and says whether it was the last. */
  advance(number: number): boolean {
    const { mode, base, current } = this.fields.channels[number];
    current.address = (current.address + (mode & Mode.decrement ? -1 : 1)) & 0xffff;
    current.count = (current.count - 1) & 0xffff;
    if (current.count !== 0xffff) return false;
    this.fields.terminalCounts |= 1 << number;
    if (mode & Mode.autoInitialize) Object.assign(current, base);
    else this.fields.masks |= 1 << number;
    return true;
  }

  read(offset: number): number {
    const { fields } = this;
    if (offset < Port.status) return fields.channels[offset >> 1].current[wordAt(offset)] >> this.nextShift();
    if (offset !== Port.status) return offset === Port.masks ? fields.masks : 0;
    const status = fields.terminalCounts;
    fields.terminalCounts = 0;
    return status;
  }

  write(offset: number, value: number): void {
    const { fields } = this;
    const bit = 1 << (value & CHANNEL);
    if (offset < Port.command) {
      const { base, current } = fields.channels[offset >> 1];
      const [name, shift] = [wordAt(offset), this.nextShift()];
      base[name] = (base[name] & ~(0xff << shift)) | (value << shift);
      current[name] = base[name];
    } else if (offset === Port.command) fields.command = value;
    else if (offset === Port.singleMask) fields.masks = value & SET_MASK ? fields.masks | bit : fields.masks & ~bit;
    else if (offset === Port.mode) fields.channels[value & CHANNEL].mode = value;
    else if (offset === Port.clearFlipFlop) fields.upperByteNext = false;
    else if (offset === Port.masterClear) this.reset();
    else if (offset === Port.clearMasks) fields.masks = 0;
    else if (offset === Port.masks) fields.masks = value & ALL_CHANNELS;
  }

  private nextShift(): number {
    this.fields.upperByteNext = !this.fields.upperByteNext;
    return this.fields.upperByteNext ? 0 : 8;
  }
}

function wordAt(offset: number): "address" | "count" {
  return offset & 1 ? "count" : "address";
}
