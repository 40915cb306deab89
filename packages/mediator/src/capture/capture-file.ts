import { closeSync, ftruncateSync, mkdirSync, openSync, statSync, writeSync } from "node:fs";
import { dirname } from "node:path";

const BATCH_BYTES = 256 << 10;

/** A file that only ever grows by whole records, so that it can be read at any moment and after any failure. */
export class CaptureFile {
  private readonly descriptor: number;
  private batch: Uint8Array[] = [];
  private batchBytes = 0;
  private writtenBytes = 0;

  constructor(
    readonly path: string,
    header: Uint8Array,
  ) {
    mkdirSync(dirname(path), { recursive: true });
    // A pipe could make the switch wait for its reader.
    if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) throw new Error("it is not a regular file");
    this.descriptor = openSync(path, "w");
    try {
      this.append(header);
      this.flush();
    } catch (error) {
      closeSync(this.descriptor);
      throw error;
    }
  }

  /** Includes the records that are not yet flushed. */
  get size(): number {
    return this.writtenBytes + this.batchBytes;
  }

  append(record: Uint8Array): void {
    this.batch.push(record);
    this.batchBytes += record.length;
    if (this.batchBytes >= BATCH_BYTES) this.flush();
  }

  /** If the disk takes only a part, the file is cut back to its last whole record and the error is thrown. */
  flush(): void {
    const records = this.batch;
    const bytes = Buffer.concat(records, this.batchBytes);
    this.batch = [];
    this.batchBytes = 0;
    let taken = 0;
    try {
      while (taken < bytes.length) taken += writeSync(this.descriptor, bytes, taken);
      this.writtenBytes += taken;
    } catch (error) {
      const end = this.writtenBytes + taken;
      for (const { length } of records) {
        if (this.writtenBytes + length > end) break;
        this.writtenBytes += length;
      }
      ftruncateSync(this.descriptor, this.writtenBytes);
      throw error;
    }
  }

  close(): void {
    try {
      this.flush();
    } finally {
      closeSync(this.descriptor);
    }
  }
}
