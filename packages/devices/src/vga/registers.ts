/** The VGA's register groups, each behind an index and a data port, under IBM's names. */
import type { AccessSize, Clock } from "@simlab/machine";

export const Sequencer = { clocking: 1, mapMask: 2, characterMaps: 3, memoryMode: 4, count: 8 } as const;
export const Graphics = {
  setReset: 0,
  enableSetReset: 1,
  colourCompare: 2,
  rotate: 3,
  readMap: 4,
  mode: 5,
  miscellaneous: 6,
  colourCare: 7,
  bitMask: 8,
  count: 16,
} as const;
export const Crt = {
  lastColumn: 0x01,
  overflow: 0x07,
  maximumScanLine: 0x09,
  cursorStart: 0x0a,
  cursorEnd: 0x0b,
  startAddress: 0x0c,
  cursorAddress: 0x0e,
  retraceEnd: 0x11,
  lastLine: 0x12,
  offset: 0x13,
  mode: 0x17,
  lineCompare: 0x18,
  count: 0x20,
} as const;
export const Attribute = { mode: 0x10, planeEnable: 0x12, panning: 0x13, colourSelect: 0x14, count: 0x20 } as const;

export const PORTS = { start: 0x3b0, end: 0x3e0 } as const;
const Port = {
  attribute: 0x3c0,
  attributeData: 0x3c1,
  setOutput: 0x3c2,
  sequencer: 0x3c4,
  pixelMask: 0x3c6,
  dacRead: 0x3c7,
  dacWrite: 0x3c8,
  dacData: 0x3c9,
  output: 0x3cc,
  graphics: 0x3ce,
  crt: 0x3d4,
  status: 0x3da,
} as const;
const COLOUR_PORTS = { bit: 1, start: 0x3d0, monochromeEnd: 0x3c0, distance: 0x20 } as const;
const PALETTE_IN_USE = 0x20;
const CRT_PROTECTED = 0x80;
export const LINE_COMPARE_BIT_8 = 0x10;
const DAC_BYTES = 256 * 3;
const DAC_READING = 3;
const InputStatus = { blanked: 1, verticalRetrace: 8 } as const;
/** Every mode is scanned as 400 lines at 70 Hz are. Times are in nanoseconds. */
const Beam = {
  lineTime: 31_778,
  visibleTime: 25_422,
  lines: 449,
  visibleLines: 400,
  retraceStart: 412,
  retraceEnd: 415,
} as const;

const group = (count: number) => ({ index: 0, values: new Uint8Array(count) });
const AFTER_RESET = {
  output: 0,
  pixelMask: 0xff,
  attributeHasIndex: false,
  dacRead: 0,
  dacWrite: 0,
  dacReading: false,
};

export class VgaRegisters {
  readonly fields = {
    ...AFTER_RESET,
    sequencer: group(Sequencer.count),
    graphics: group(Graphics.count),
    crt: group(Crt.count),
    attribute: group(Attribute.count),
    dac: new Uint8Array(DAC_BYTES),
  };
  readonly sequencer = this.fields.sequencer.values;
  readonly graphics = this.fields.graphics.values;
  readonly crt = this.fields.crt.values;
  readonly attribute = this.fields.attribute.values;
  private readonly groups = new Map<number, ReturnType<typeof group>>([
    [Port.sequencer, this.fields.sequencer],
    [Port.graphics, this.fields.graphics],
    [Port.crt, this.fields.crt],
  ]);

  constructor(private readonly clock: Clock) {}

  /** While the palette is open to the processor, the screen is blank. */
  get isShowing(): boolean {
    return (this.fields.attribute.index & PALETTE_IN_USE) !== 0;
  }

  reset(): void {
    Object.assign(this.fields, AFTER_RESET).dac.fill(0);
    for (const each of [...this.groups.values(), this.fields.attribute]) {
      each.index = 0;
      each.values.fill(0);
    }
  }

  read(offset: number): number {
    const { fields } = this;
    const port = this.decode(offset);
    const indexed = this.groups.get(port & ~1);
    if (indexed) return port & 1 ? (indexed.values[indexed.index] ?? 0) : indexed.index;
    switch (port) {
      case Port.attribute:
        return fields.attribute.index;
      case Port.attributeData:
        return this.attribute[fields.attribute.index % Attribute.count];
      case Port.setOutput:
        return 0;
      case Port.output:
        return fields.output;
      case Port.pixelMask:
        return fields.pixelMask;
      case Port.dacRead:
        return fields.dacReading ? DAC_READING : 0;
      case Port.dacWrite:
        return Math.floor(fields.dacWrite / 3);
      case Port.dacData: {
        const value = fields.dac[fields.dacRead];
        fields.dacRead = (fields.dacRead + 1) % DAC_BYTES;
        return value;
      }
      case Port.status:
        fields.attributeHasIndex = false;
        return this.beamStatus();
      default:
        return 0xff;
    }
  }

  write(offset: number, _size: AccessSize, value: number): void {
    const { fields } = this;
    const port = this.decode(offset);
    const indexed = this.groups.get(port & ~1);
    if (port === Port.crt + 1) this.writeCrt(fields.crt.index, value);
    else if (indexed && port & 1) indexed.values[indexed.index] = value;
    else if (indexed) indexed.index = value;
    else if (port === Port.setOutput) fields.output = value;
    else if (port === Port.pixelMask) fields.pixelMask = value;
    else if (port === Port.dacRead) Object.assign(fields, { dacRead: value * 3, dacReading: true });
    else if (port === Port.dacWrite) Object.assign(fields, { dacWrite: value * 3, dacReading: false });
    else if (port === Port.dacData) {
      fields.dac[fields.dacWrite] = value;
      fields.dacWrite = (fields.dacWrite + 1) % DAC_BYTES;
    } else if (port === Port.attribute) {
      if (fields.attributeHasIndex) this.attribute[fields.attribute.index % Attribute.count] = value;
      else fields.attribute.index = value % (2 * Attribute.count);
      fields.attributeHasIndex = !fields.attributeHasIndex;
    }
  }

  /** The CRT controller is at 3Dx or at 3Bx. Gives the port's number as if it were the former, or 0. */
  private decode(offset: number): number {
    const port = PORTS.start + offset;
    const isColour = this.fields.output & COLOUR_PORTS.bit;
    if (port < COLOUR_PORTS.monochromeEnd) return isColour ? 0 : port + COLOUR_PORTS.distance;
    return port >= COLOUR_PORTS.start && !isColour ? 0 : port;
  }

  private writeCrt(index: number, value: number): void {
    const { crt } = this;
    const isProtected = index <= Crt.overflow && crt[Crt.retraceEnd] & CRT_PROTECTED;
    const writable = !isProtected ? 0xff : index === Crt.overflow ? LINE_COMPARE_BIT_8 : 0;
    crt[index] = (crt[index] & ~writable) | (value & writable);
  }

  private beamStatus(): number {
    const { now } = this.clock;
    const line = Math.floor(now / Beam.lineTime) % Beam.lines;
    const blanked = line >= Beam.visibleLines || now % Beam.lineTime >= Beam.visibleTime;
    const retracing = line >= Beam.retraceStart && line < Beam.retraceEnd;
    return (blanked ? InputStatus.blanked : 0) | (retracing ? InputStatus.verticalRetrace : 0);
  }
}
