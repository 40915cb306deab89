import { createHash } from "node:crypto";
import { writeSync } from "node:fs";
import { constants, deflateRawSync } from "node:zlib";
import { replaceFile } from "./atomic-file.ts";
import { Bulk, type CheckpointRecord, type CheckpointValue, MemoryBulk } from "./bulk.ts";
import { type Block, checksum, type Encoded, FORMAT_VERSION, Header, MAGIC } from "./format.ts";
import { StoredBulk } from "./stored-bulk.ts";

/** Shorter byte arrays go into the index. */
const SHORTEST_BLOCK = 2048;

export interface WriteOptions {
  /** Default: true. Without compression a file is several times larger, and quicker to write and to read. */
  readonly compress?: boolean;
  /** Default: true. False does not wait for the disk, which suits a cache or a temporary file. */
  readonly durable?: boolean;
}

/**
 * Writes atomically. `contents` may include those of open checkpoints, whose blocks are then copied as they are.
 * A compressed file holds identical blocks once.
 */
export function writeCheckpoint(
  file: string,
  kind: string,
  contents: CheckpointRecord,
  { compress = true, durable = true }: WriteOptions = {},
): void {
  replaceFile(file, durable, (descriptor) => new Writer(descriptor, compress).write(kind, contents));
}

class Writer {
  private position = Header.end;
  private readonly written = new Map<string, Block>();
  private readonly bulks = new Map<Bulk, Block[]>();

  constructor(
    private readonly descriptor: number,
    private readonly compress: boolean,
  ) {}

  write(kind: string, contents: CheckpointRecord): void {
    const index = deflateRawSync(JSON.stringify({ kind, contents: this.encode(contents) }));
    const header = Buffer.alloc(Header.end);
    MAGIC.copy(header);
    header.writeUInt32LE(FORMAT_VERSION, Header.version);
    header.writeBigUInt64LE(BigInt(this.position), Header.indexPosition);
    header.writeUInt32LE(index.length, Header.indexBytes);
    header.writeUInt32LE(checksum(index), Header.indexChecksum);
    header.writeUInt32LE(checksum(header.subarray(0, Header.checksum)), Header.checksum);
    this.put(index, this.position);
    this.put(header, 0);
  }

  private encode(value: CheckpointValue): Encoded {
    if (Object.is(value, -0)) return ["number", "-0"];
    if (typeof value === "number") return Number.isFinite(value) ? value : ["number", String(value)];
    if (typeof value === "bigint") return ["bigint", String(value)];
    if (typeof value !== "object") return value;
    if (value instanceof Bulk) {
      const blocks = this.bulks.get(value) ?? this.store(value);
      this.bulks.set(value, blocks);
      return ["bulk", blocks];
    }
    if (value instanceof Uint8Array) {
      if (value.length < SHORTEST_BLOCK) return ["base64", Buffer.from(value).toString("base64")];
      return ["bytes", this.store(new MemoryBulk(value))];
    }
    if (Array.isArray(value)) return ["list", Array.from(value, (item) => this.encode(item ?? unstorable(item)))];
    if (![Object.prototype, null].includes(Object.getPrototypeOf(value ?? 0))) unstorable(value);
    const fields = Object.entries(value);
    return Object.fromEntries(
      fields.flatMap(([name, field]) => (field === undefined ? [] : [[name, this.encode(field)]])),
    );
  }

  private store(bulk: Bulk): Block[] {
    if (bulk instanceof StoredBulk && this.compress) {
      return Array.from(bulk.stored(), ({ stored, block: [, , bytes] }) => this.append(stored, bytes));
    }
    return Array.from(bulk.pieces(), (piece) => this.append(piece, piece.length));
  }

  /** `data` is deflated already if it is shorter than `bytes`. */
  private append(data: Uint8Array, bytes: number): Block {
    const key = this.compress ? `${bytes} ${createHash("sha256").update(data).digest("base64")}` : "";
    const earlier = this.written.get(key);
    if (earlier) return earlier;
    const packed =
      this.compress && data.length === bytes ? deflateRawSync(data, { level: constants.Z_BEST_SPEED }) : data;
    const stored = packed.length < data.length ? packed : data;
    const block: Block = [this.position, stored.length, bytes, checksum(stored)];
    this.put(stored, this.position);
    this.position += stored.length;
    if (key) this.written.set(key, block);
    return block;
  }

  private put(bytes: Uint8Array, position: number): void {
    for (let done = 0; done < bytes.length; ) {
      done += writeSync(this.descriptor, bytes, done, bytes.length - done, position + done);
    }
  }
}

function unstorable(value: unknown): never {
  throw new TypeError(`A checkpoint cannot hold ${Object.prototype.toString.call(value)}.`);
}
