/** Plane 0 has the characters, plane 1 their attributes and plane 2 the fonts. */
import { AttributeMode, locateLine, type Picture, PLANE_MASK, rasterOf } from "./raster.ts";
import { Attribute, Crt, Sequencer, type VgaRegisters } from "./registers.ts";

const CODE_PAGE_437 =
  " ☺☻♥♦♣♠•◘○◙♂♀♪♫☼►◄↕‼¶§▬↨↑↓→←∟↔▲▼" +
  String.fromCharCode(...Array.from({ length: 95 }, (_, index) => 0x20 + index)) +
  "⌂ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐" +
  "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■ ";
const EIGHT_DOTS = 0x01;
const Cursor = { line: 0x1f, hidden: 0x20 } as const;
const SECOND_FONT = 0x08;
const GLYPH_BYTES = 32;
/** These characters repeat their eighth column as the ninth, so that lines join. */
const LINE_DRAWING = { first: 0xc0, end: 0xe0 } as const;

const cellAt = (address: number): number => (address & PLANE_MASK) * 4;

export function screenText(registers: VgaRegisters, memory: Uint8Array): string[] {
  const raster = rasterOf(registers);
  return Array.from({ length: Math.floor(raster.lines / raster.linesPerRow) }, (_, row) => {
    const [address] = locateLine(raster, row * raster.linesPerRow);
    let text = "";
    for (let column = 0; column < raster.columns; column++) text += CODE_PAGE_437[memory[cellAt(address + column)]];
    return text.trimEnd();
  });
}

/** Nothing blinks: the cursor and blinking text are drawn as they are when lit. */
export function textPicture(registers: VgaRegisters, memory: Uint8Array, colours: readonly number[]): Picture {
  const { sequencer, crt, attribute } = registers;
  const raster = rasterOf(registers);
  const dots = sequencer[Sequencer.clocking] & EIGHT_DOTS ? 8 : 9;
  const mode = attribute[Attribute.mode];
  const maps = sequencer[Sequencer.characterMaps];
  const fonts = [maps, maps >> 2].map((low, font) => (low & 3) * 0x4000 + ((maps >> (4 + font)) & 1) * 0x2000);
  const cursor = cellAt((crt[Crt.cursorAddress] << 8) | crt[Crt.cursorAddress + 1]);
  const [cursorStart, cursorEnd] = [crt[Crt.cursorStart], crt[Crt.cursorEnd]];
  return {
    width: raster.columns * dots,
    height: raster.lines,
    row(y) {
      const [address, line] = locateLine(raster, y);
      const hasCursor =
        !(cursorStart & Cursor.hidden) && line >= (cursorStart & Cursor.line) && line <= (cursorEnd & Cursor.line);
      return (x) => {
        const cell = cellAt(address + Math.floor(x / dots));
        const [character, style] = [memory[cell], memory[cell + 1]];
        const glyph = memory[(fonts[style & SECOND_FONT ? 1 : 0] + character * GLYPH_BYTES + line) * 4 + 2];
        const joins =
          mode & AttributeMode.lineDrawing && character >= LINE_DRAWING.first && character < LINE_DRAWING.end;
        const nineDots = (glyph << 1) | (joins ? glyph & 1 : 0);
        if ((nineDots >> (8 - (x % dots))) & 1 || (hasCursor && cell === cursor)) return colours[style & 0xf];
        return colours[(style >> 4) & (mode & AttributeMode.blink ? 7 : 0xf)];
      };
    },
  };
}
