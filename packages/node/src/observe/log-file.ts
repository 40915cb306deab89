import { closeSync, openSync, writeFileSync } from "node:fs";
import { withFileErrors } from "@simlab/machine";
import { logWarning } from "../log.ts";

const BATCH_CHARACTERS = 1 << 16;

/** A log's file. Lines are added to what it holds, and are in it by the time that the machine has stopped. */
export class LogFile {
  private descriptor: number | undefined;
  private pending = "";
  private readonly flushNow = (): void => this.flush();

  constructor(public name: string) {}

  get enabled(): boolean {
    return this.descriptor !== undefined;
  }

  /** If the file cannot be opened, nothing changes. */
  configure(name: string, enabled: boolean): void {
    const opened = enabled ? withFileErrors(`write the log ${name}`, () => openSync(name, "a")) : undefined;
    this.flush();
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    [this.name, this.descriptor] = [name, opened];
    process.off("exit", this.flushNow);
    if (enabled) process.on("exit", this.flushNow);
  }

  write(line: string): void {
    if (!this.enabled) return;
    if (!this.pending) queueMicrotask(this.flushNow);
    this.pending += `${line}\n`;
    if (this.pending.length >= BATCH_CHARACTERS) this.flush();
  }

  private flush(): void {
    const { descriptor, pending } = this;
    this.pending = "";
    if (descriptor === undefined || !pending) return;
    try {
      writeFileSync(descriptor, pending);
    } catch (error) {
      logWarning(`The log ${this.name} ends here: ${(error as Error).message}`);
      this.configure(this.name, false);
    }
  }
}
