import { readFileSync } from "node:fs";
import type { AccessSize } from "@simlab/cpu";
import { InputError, withFileErrors } from "../input-error.ts";
import { KIBIBYTE } from "../memory-size.ts";
import { Saveable, SavedStateError, type SavedValue } from "../saved-state.ts";
import type { Region } from "./address-bus.ts";

const SIGNATURE = 0xaa55;
const LENGTH_OFFSET = 2;
const LENGTH_UNIT = 512;

/** A PCI function's expansion ROM. While it is empty the function has no BAR for it. */
export class OptionRom extends Saveable implements Region {
  readonly length = 256 * KIBIBYTE;
  private bytes = new Uint8Array(0);

  get isEmpty(): boolean {
    return this.bytes.length === 0;
  }

  load(path: string): void {
    const image = withFileErrors(`read the option ROM ${path}`, () => readFileSync(path));
    const refuse = (problem: string): never => {
      throw new InputError(`Cannot load the option ROM ${path}: ${problem}.`);
    };
    if (image.length <= LENGTH_OFFSET || image.readUInt16LE() !== SIGNATURE) refuse("it does not begin with 55 AA");
    if (image.length < image[LENGTH_OFFSET] * LENGTH_UNIT) refuse("it is cut off");
    if (image.length > this.length) refuse(`it is larger than ${this.length / KIBIBYTE}K`);
    this.bytes = new Uint8Array(image);
  }

  read(offset: number, size: AccessSize): number {
    let value = 0;
    for (let index = 0; index < size; index++) value |= (this.bytes[offset + index] ?? 0xff) << (index * 8);
    return value;
  }

  write(): void {}

  save(): SavedValue {
    return this.bytes.slice();
  }

  restore(saved: SavedValue, path: string): void {
    if (!(saved instanceof Uint8Array)) throw new SavedStateError(path, "should be bytes");
    this.bytes = new Uint8Array(saved);
  }
}
