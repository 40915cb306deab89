import { closeSync, constants, fstatSync, openSync, readSync, realpathSync } from "node:fs";
import { join, sep } from "node:path";
import { ErrorCode, TftpError } from "./packets.ts";

const notFound = (): TftpError => new TftpError(ErrorCode.notFound, "file not found");

/** A file under the TFTP root. It is read synchronously, so that the host's disk takes no lab time. */
export class ServedFile {
  readonly size: number;
  private readonly descriptor: number;
  /** Text that grew beyond a block when its line ends were converted. */
  private surplus = Buffer.alloc(0);

  /** `root` is a real path. Whatever lies outside it, by `..` or by a link, is simply not found. */
  constructor(
    root: string,
    name: string,
    private readonly netascii: boolean,
  ) {
    try {
      // Boot loaders from Windows write their paths with backslashes.
      const path = realpathSync(join(root, name.replaceAll("\\", "/")));
      if (!path.startsWith(join(root, sep))) throw notFound();
      this.descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOFOLLOW);
    } catch {
      throw notFound();
    }
    const status = fstatSync(this.descriptor);
    this.size = status.size;
    if (!status.isFile()) {
      this.close();
      throw notFound();
    }
  }

  /** Shorter than `length` only at the end. */
  read(length: number): Uint8Array {
    const raw = Buffer.allocUnsafe(Math.max(0, length - this.surplus.length));
    let count: number;
    try {
      count = readSync(this.descriptor, raw);
    } catch {
      throw new TftpError(ErrorCode.other, "the file cannot be read");
    }
    if (!this.netascii) return raw.subarray(0, count);
    const text = raw.toString("latin1", 0, count).replaceAll("\r", "\r\0").replaceAll("\n", "\r\n");
    const converted = Buffer.concat([this.surplus, Buffer.from(text, "latin1")]);
    this.surplus = converted.subarray(length);
    return converted.subarray(0, length);
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
