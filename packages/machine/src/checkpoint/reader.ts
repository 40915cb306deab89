import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { inflateRawSync } from "node:zlib";
import { withFileErrors } from "../input-error.ts";
import { type CheckpointRecord, type CheckpointValue, readFully } from "./bulk.ts";
import { BLOCK_BYTES, type Block, CheckpointError, checksum, FORMAT_VERSION, Header, MAGIC } from "./format.ts";
import { type BlockSource, StoredBulk } from "./stored-bulk.ts";

/** So that a named pipe is refused, and not waited for. */
const OPEN_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK;
const LONGEST_INDEX_BYTES = 500_000_000;

/** Whether the file starts as a checkpoint does, however damaged the rest is. */
export function isCheckpoint(file: string): boolean {
  return withFileErrors(`read ${file}`, () => {
    const descriptor = openSync(file, OPEN_FLAGS);
    try {
      const start = Buffer.alloc(MAGIC.length / 2);
      return fstatSync(descriptor).isFile() && readFully(descriptor, start, 0) && MAGIC.indexOf(start) === 0;
    } finally {
      closeSync(descriptor);
    }
  });
}

/** An open checkpoint. Its `Bulk` values can be read until `close`, even if another file takes its name. */
export class Checkpoint implements BlockSource {
  /** As it was written: byte arrays are read and checked at once, and `Bulk` values when they are used. */
  readonly contents: CheckpointRecord;
  private descriptor: number | undefined;
  private readonly bulks: StoredBulk[] = [];
  private blocksEnd = 0;

  /** Refuses a file whose kind is another, such as "lab" where "machine" is wanted. */
  constructor(
    readonly file: string,
    kind?: string,
  ) {
    const descriptor = withFileErrors(`read ${file}`, () => openSync(file, OPEN_FLAGS));
    this.descriptor = descriptor;
    try {
      const status = fstatSync(descriptor);
      if (!status.isFile()) this.refuse("it is not a regular file");
      const index = this.readIndex(this.readHeader(status.size), status.size);
      if (kind !== undefined && index.kind !== kind) this.refuse(`it holds a ${index.kind}, not a ${kind}`);
      this.contents = this.decode(index.contents) as CheckpointRecord;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Checks the bytes of every `Bulk` now. */
  verify(): void {
    for (const bulk of this.bulks) bulk.verify();
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  read(target: Uint8Array, position: number): void {
    const { descriptor } = this;
    if (descriptor === undefined) throw new Error(`The checkpoint ${this.file} was closed.`);
    if (!withFileErrors(`read ${this.file}`, () => readFully(descriptor, target, position))) {
      this.refuse("it was cut off while it was open");
    }
  }

  refuse(problem: string): never {
    throw new CheckpointError(this.file, problem);
  }

  private readHeader(size: number): Buffer {
    const header = Buffer.alloc(Math.min(size, Header.end));
    this.read(header, 0);
    if (size === 0) this.refuse("it is empty");
    if (MAGIC.indexOf(header.subarray(0, MAGIC.length)) !== 0) this.refuse("it is not a simlab checkpoint");
    if (size < Header.end) this.refuse(`it is cut off after ${size} bytes`);
    const version = header.readUInt32LE(Header.version);
    if (version > FORMAT_VERSION) {
      this.refuse(`it has format ${version}, and this release reads up to format ${FORMAT_VERSION}. Update simlab`);
    }
    if (checksum(header.subarray(0, Header.checksum)) !== header.readUInt32LE(Header.checksum)) {
      this.refuse("it is damaged: its header fails its checksum");
    }
    return header;
  }

  private readIndex(header: Buffer, size: number): { kind: string; contents: object } {
    this.blocksEnd = Number(header.readBigUInt64LE(Header.indexPosition));
    const end = this.blocksEnd + header.readUInt32LE(Header.indexBytes);
    if (size < end) this.refuse(`it is cut off: it has ${size} of its ${end} bytes`);
    if (size > end) this.refuse(`it is damaged: it has ${size} bytes, and was written with ${end}`);
    const stored = Buffer.alloc(end - this.blocksEnd);
    this.read(stored, this.blocksEnd);
    if (checksum(stored) !== header.readUInt32LE(Header.indexChecksum)) {
      this.refuse("it is damaged: its index fails its checksum");
    }
    try {
      const index = JSON.parse(inflateRawSync(stored, { maxOutputLength: LONGEST_INDEX_BYTES }).toString());
      if (typeof index.kind === "string" && Object.getPrototypeOf(index.contents) === Object.prototype) return index;
    } catch {}
    return this.malformed();
  }

  private decode(encoded: unknown): CheckpointValue {
    if (encoded === null) return this.malformed();
    if (typeof encoded !== "object") return encoded as number | boolean | string;
    if (!Array.isArray(encoded)) {
      return Object.fromEntries(Object.entries(encoded).map(([name, value]) => [name, this.decode(value)]));
    }
    const [form, body] = encoded;
    if (typeof body === "string") {
      if (form === "number") return Number(body);
      if (form === "bigint" && /^-?\d+$/.test(body)) return BigInt(body);
      if (form === "base64") return new Uint8Array(Buffer.from(body, "base64"));
    } else if (Array.isArray(body)) {
      if (form === "list") return body.map((item) => this.decode(item));
      if (!body.every((block) => this.isBlock(block))) this.malformed();
      const bulk = new StoredBulk(this, body);
      if (form === "bytes") return bulk.read();
      this.bulks.push(bulk);
      if (form === "bulk") return bulk;
    }
    return this.malformed();
  }

  private isBlock(block: unknown): block is Block {
    if (!Array.isArray(block) || block.length !== 4 || !block.every(Number.isSafeInteger)) return false;
    const [position, storedBytes, bytes] = block;
    const fits = position >= Header.end && position + storedBytes <= this.blocksEnd;
    return fits && storedBytes > 0 && storedBytes <= bytes && bytes <= BLOCK_BYTES;
  }

  private malformed(): never {
    return this.refuse("it is damaged: its index is malformed");
  }
}
