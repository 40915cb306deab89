import type { Display, Frame } from "@simlab/machine";
import { vbePicture, vgaPicture } from "./graphics-modes.ts";
import { AttributeMode, attributeColours, dacColours, type Picture } from "./raster.ts";
import { Attribute, Sequencer, type VgaRegisters } from "./registers.ts";
import { screenText, textPicture } from "./text-mode.ts";
import type { Vbe } from "./vbe.ts";

const SCREEN_OFF = 0x20;
const BLANK: Picture = { width: 720, height: 400, row: () => () => 0 };

/** Draws only when asked, so that a screen which nobody watches costs nothing. */
export class Screen implements Display {
  constructor(
    private readonly registers: VgaRegisters,
    private readonly vbe: Vbe,
    private readonly memory: Uint8Array,
  ) {}

  private get isText(): boolean {
    return !this.vbe.isOn && !(this.registers.attribute[Attribute.mode] & AttributeMode.graphics);
  }

  text(): string[] | undefined {
    return this.isText ? screenText(this.registers, this.memory) : undefined;
  }

  frame(): Frame {
    const { width, height, row } = this.picture();
    const pixels = new Uint8Array(width * height * 3);
    for (let y = 0, at = 0; y < height; y++) {
      const pixel = row(y);
      for (let x = 0; x < width; x++) {
        const colour = pixel(x);
        pixels[at++] = colour >> 16;
        pixels[at++] = colour >> 8;
        pixels[at++] = colour;
      }
    }
    return { width, height, pixels };
  }

  describe(): string {
    const { width, height } = this.picture();
    const kind = this.vbe.isOn ? `VBE graphics of ${this.vbe.fields.depth} bits` : this.isText ? "text" : "graphics";
    return `${kind}, ${width} x ${height}`;
  }

  private picture(): Picture {
    const { registers, vbe, memory } = this;
    const dac = dacColours(registers, vbe.hasWideDac);
    const colours = { dac, attributes: attributeColours(registers, dac) };
    if (vbe.isOn) return vbe.fields.width && vbe.fields.height ? vbePicture(vbe, memory, colours) : BLANK;
    if (!registers.isShowing || registers.sequencer[Sequencer.clocking] & SCREEN_OFF) return BLANK;
    return this.isText ? textPicture(registers, memory, colours.attributes) : vgaPicture(registers, memory, colours);
  }
}
