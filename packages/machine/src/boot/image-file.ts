import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import type { Bulk } from "../checkpoint/bulk.ts";
import { InputError, withFileErrors } from "../input-error.ts";

/** A kernel or initrd, read piece by piece straight into guest RAM. */
export abstract class Image {
  constructor(
    /** Such as "the kernel /boot/vmlinuz". */
    readonly label: string,
    readonly size: number,
  ) {}

  readInto(target: Uint8Array, position: number): void {
    this.checkRange(position, target.length);
    this.copy(target, position);
  }

  read(position: number, length: number): Buffer {
    this.checkRange(position, length);
    const bytes = Buffer.alloc(length);
    this.copy(bytes, position);
    return bytes;
  }

  refuse(problem: string): never {
    throw new InputError(`Cannot load ${this.label}: ${problem}.`);
  }

  checkRange(position: number, length: number): void {
    if (position + length > this.size) {
      this.refuse(`it is cut off: it has ${this.size} bytes, and its headers call for ${position + length}`);
    }
  }

  protected abstract copy(target: Uint8Array, position: number): void;
}

export class MemoryImage extends Image {
  constructor(
    label: string,
    private readonly bytes: Uint8Array,
  ) {
    super(label, bytes.length);
  }

  protected copy(target: Uint8Array, position: number): void {
    target.set(this.bytes.subarray(position, position + target.length));
  }
}

class FileImage extends Image {
  constructor(
    label: string,
    private readonly descriptor: number,
  ) {
    const status = fstatSync(descriptor);
    super(label, status.size);
    if (!status.isFile()) this.refuse("it is not a regular file");
  }

  protected copy(target: Uint8Array, position: number): void {
    for (let done = 0; done < target.length; ) {
      const count = readSync(this.descriptor, target, done, target.length - done, position + done);
      if (count === 0) this.refuse("it shrank while it was being read");
      done += count;
    }
  }
}

/** A path, or the copy in a checkpoint. */
export type ImageSource = string | Bulk;

export function withImageFile<T>(kind: string, path: ImageSource, use: (image: Image) => T): T {
  if (typeof path !== "string") return use(new MemoryImage(`the saved ${kind}`, path.read()));
  const label = `the ${kind} ${path}`;
  return withFileErrors(`read ${label}`, () => {
    const descriptor = openSync(path, "r");
    try {
      return use(new FileImage(label, descriptor));
    } finally {
      closeSync(descriptor);
    }
  });
}
