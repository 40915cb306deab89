import { closeSync, openSync, rmSync, writeFileSync } from "node:fs";
import { Failure, systemCause } from "../errors.ts";

/** Writes at once, so that the file is complete however the launcher ends. It appears with its first write. */
export class LogFile {
  private descriptor: number | undefined;

  constructor(
    readonly path: string,
    private readonly onFailure: (failure: Failure) => void,
  ) {
    this.attempt(() => rmSync(path, { force: true }));
  }

  write(bytes: Uint8Array | string): void {
    this.attempt(() => {
      this.descriptor ??= openSync(this.path, "a");
      writeFileSync(this.descriptor, bytes);
    });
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
