/** A journal as a file. docs/disks.md gives the layout. */
import { createHash } from "node:crypto";
import { type Contents, readBytes } from "../contents.ts";
import { DiskError } from "../disk-error.ts";
import { HostFile } from "../host-file.ts";
import { Journal, LONGEST_EXTENT } from "./journal.ts";

const MAGIC = "SIMLABJL";
const VERSION = 1;
const DIGEST_BYTES = 32;
const Header = { version: 8, size: 12, fingerprint: 20, bytes: 52 } as const;
const ExtentHeader = { position: 0, length: 8, bytes: 12 } as const;

export function writeJournalFile(path: string, journal: Journal, fingerprint: string): void {
  HostFile.create(path, (file) => {
    const hash = createHash("sha256");
    const append = (bytes: Uint8Array): void => {
      hash.update(bytes);
      file.write(file.size, bytes);
    };
    const header = Buffer.alloc(Header.bytes);
    header.write(MAGIC);
    header.writeUInt32LE(VERSION, Header.version);
    header.writeBigUInt64LE(BigInt(journal.size), Header.size);
    header.write(fingerprint, Header.fingerprint, "hex");
    append(header);
    for (const { position, data } of journal.extents()) {
      const lead = Buffer.alloc(ExtentHeader.bytes);
      lead.writeBigUInt64LE(BigInt(position), ExtentHeader.position);
      lead.writeUInt32LE(data.length, ExtentHeader.length);
      append(lead);
      append(data);
    }
    file.write(file.size, hash.digest());
  });
}

/** A new journal over `base`. `fits` judges the fingerprint that the file was written with. */
export function readJournalFile(
  path: string,
  base: Contents,
  fits: (fingerprint: string, journal: Journal) => boolean,
): Journal {
  const refuse = (cause: string): never => {
    throw new DiskError(`Cannot use the journal ${path}: ${cause}.`);
  };
  const file = HostFile.open(path);
  const journal = new Journal(base);
  try {
    const hash = createHash("sha256");
    const end = file.size - DIGEST_BYTES;
    let offset = 0;
    const take = (length: number): Buffer => {
      if (offset + length > end) refuse("it is cut off");
      const bytes = readBytes(file, offset, length);
      hash.update(bytes);
      offset += length;
      return bytes;
    };
    if (readBytes(file, 0, MAGIC.length).toString("latin1") !== MAGIC) refuse("it is not a simlab journal");
    const header = take(Header.bytes);
    const version = header.readUInt32LE(Header.version);
    if (version !== VERSION) refuse(`it has format ${version}, and this release of simlab reads format ${VERSION}`);
    if (Number(header.readBigUInt64LE(Header.size)) !== base.size) refuse("it was made for a disk of another size");
    while (offset < end) {
      const lead = take(ExtentHeader.bytes);
      const position = Number(lead.readBigUInt64LE(ExtentHeader.position));
      const length = lead.readUInt32LE(ExtentHeader.length);
      if (length > LONGEST_EXTENT || position + length > base.size) refuse("it is damaged");
      journal.write(position, take(length));
    }
    if (!hash.digest().equals(readBytes(file, end, DIGEST_BYTES))) refuse("it is damaged or cut off");
    if (!fits(header.toString("hex", Header.fingerprint), journal)) {
      refuse("it was made for another image, or the image has changed since");
    }
    return journal;
  } catch (error) {
    journal.clear();
    throw error;
  } finally {
    file.close();
  }
}
