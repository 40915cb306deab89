import { closeSync, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { Failure, systemCause } from "../errors.ts";

/** Writes at once, so that the file is complete however the launcher ends. It appears with its first write. */
export class LogFile {
  private descriptor: number | undefined;
  private size = 0;

  constructor(
    readonly path: string,
    private readonly onFailure: (failure: Failure) => void,
  ) {
    this.attempt(() => rmSync(path, { force: true }));
  }

  write(bytes: Uint8Array | string): void {
    this.attempt(() => {
      this.descriptor ??= openSync(this.path, "a+");
      writeFileSync(this.descriptor, bytes);
      this.size += Buffer.byteLength(bytes);
    });
  }

  /** What has been written, or the last `most` bytes of it. */
  readBack(most: number): Buffer<ArrayBuffer> {
    const bytes = Buffer.alloc(Math.min(most, this.size));
    if (this.descriptor === undefined) return bytes;
    return bytes.subarray(0, readSync(this.descriptor, bytes, 0, bytes.length, this.size - bytes.length));
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.onFailure(new Failure(`cannot write ${this.path}: ${systemCause(error)}`));
    }
  }
}
