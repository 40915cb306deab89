/** Pieces of firmware tables, as lists of bytes. */

export function littleEndian(value: number, size: number): number[] {
  return Array.from({ length: size }, (_, index) => Math.floor(value / 256 ** index) % 256);
}

export const word = (value: number): number[] => littleEndian(value, 2);
export const doubleWord = (value: number): number[] => littleEndian(value, 4);
export const quadWord = (value: number): number[] => littleEndian(value, 8);

export function ascii(text: string): number[] {
  return Array.from(text, (character) => character.charCodeAt(0));
}
