import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { SECTOR_BYTES } from "./contents.ts";
import { DiskError, HostFailure, onHost } from "./disk-error.ts";

const { O_RDONLY, O_RDWR, O_CREAT, O_EXCL, O_NONBLOCK } = fs.constants;
const OWNER_ONLY = 0o600;

/** A file or block device. It notices when another process changes the file, since a guest would see a mixture. */
export class HostFile {
  size: number;
  readonly isDevice: boolean;
  private stamp: string;

  private constructor(
    readonly path: string,
    private descriptor: number,
    private writable: boolean,
    private readonly isShared: boolean,
  ) {
    const status = fs.fstatSync(descriptor);
    this.isDevice = status.isBlockDevice();
    if (!this.isDevice && !status.isFile()) {
      this.close();
      const kind = status.isDirectory() ? "a folder" : "neither a file nor a block device";
      throw new DiskError(`Cannot open ${path}: it is ${kind}.`);
    }
    this.size = this.isDevice ? measureByReading(descriptor) : status.size;
    this.stamp = this.currentStamp();
  }

  /** Without O_NONBLOCK, a named pipe would wait for a writer before it could be refused. */
  static open(path: string): HostFile {
    return onHost(`open ${path}`, () => new HostFile(path, fs.openSync(path, O_RDONLY | O_NONBLOCK), false, true));
  }

  /** A file without a name, which goes when it is closed, however the process ends. */
  static scratch(): HostFile {
    const path = join(tmpdir(), `simlab-journal-${randomUUID()}`);
    return onHost(`keep a journal in ${tmpdir()}`, () => {
      const descriptor = fs.openSync(path, O_RDWR | O_CREAT | O_EXCL, OWNER_ONLY);
      fs.unlinkSync(path);
      return new HostFile(`the journal in ${tmpdir()}`, descriptor, true, false);
    });
  }

  /** The file appears whole and durable, or an earlier one stays as it was. */
  static create(path: string, fill: (file: HostFile) => void): void {
    onHost(`write ${path}`, () => {
      const existing = fs.statSync(path, { throwIfNoEntry: false });
      if (existing && !existing.isFile()) throw new DiskError(`Cannot write ${path}: it is not a regular file.`);
      const target = existing ? fs.realpathSync(path) : path;
      const partial = join(dirname(target), `simlab-${randomUUID()}.part`);
      const file = new HostFile(path, fs.openSync(partial, "wx+", existing?.mode), true, false);
      try {
        fill(file);
        file.sync();
        fs.renameSync(partial, target);
        syncFolderOf(target);
      } finally {
        file.close();
        fs.rmSync(partial, { force: true });
      }
    });
  }

  /** On Linux, O_EXCL refuses a device that is mounted. */
  allowWrites(): void {
    if (this.writable) return;
    const flags = O_RDWR | O_NONBLOCK | (this.isDevice ? O_EXCL : 0);
    const descriptor = onHost(`write to ${this.path}`, () => fs.openSync(this.path, flags));
    const isSameFile = fs.fstatSync(descriptor).ino === fs.fstatSync(this.descriptor).ino;
    fs.closeSync(isSameFile ? this.descriptor : descriptor);
    if (!isSameFile) throw new HostFailure(`Cannot write to ${this.path}: another file has taken its place.`);
    this.descriptor = descriptor;
    this.writable = true;
  }

  /** Bytes beyond the end read as zero. */
  read(position: number, target: Uint8Array): void {
    const length = Math.max(0, Math.min(target.length, this.size - position));
    onHost(`read ${this.path}`, () => {
      for (let done = 0, count: number; done < length; done += count) {
        count = fs.readSync(this.descriptor, target, done, length - done, position + done);
        if (count === 0) throw new HostFailure(`Cannot read ${this.path}: it was cut short while in use.`);
      }
    });
    target.fill(0, length);
    this.checkUnchanged();
  }

  write(position: number, source: Uint8Array): void {
    this.change(() => {
      for (let done = 0; done < source.length; ) {
        done += fs.writeSync(this.descriptor, source, done, source.length - done, position + done);
        this.size = Math.max(this.size, position + done);
      }
    });
  }

  resize(size: number): void {
    this.change(() => fs.ftruncateSync(this.descriptor, size));
    this.size = size;
  }

  sync(): void {
    if (this.writable) onHost(`write to ${this.path}`, () => fs.fsyncSync(this.descriptor));
  }

  checkUnchanged(): void {
    if (this.currentStamp() !== this.stamp) throw new HostFailure(`${this.path} was changed while it was in use.`);
  }

  close(): void {
    fs.closeSync(this.descriptor);
  }

  private change(operation: () => void): void {
    this.allowWrites();
    this.checkUnchanged();
    try {
      onHost(`write to ${this.path}`, operation);
    } finally {
      this.stamp = this.currentStamp();
    }
  }

  private currentStamp(): string {
    if (!this.isShared || this.isDevice) return "";
    const { size, mtimeMs } = onHost(`read ${this.path}`, () => fs.fstatSync(this.descriptor));
    return `${size} ${mtimeMs}`;
  }
}

/** Makes the creation, renaming or removal of a file durable. */
export function syncFolderOf(path: string): void {
  const descriptor = fs.openSync(dirname(path), "r");
  try {
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** A block device reports a size of zero, and Node has no seek. So search for its last readable sector. */
export function measureByReading(descriptor: number): number {
  const sector = Buffer.alloc(SECTOR_BYTES);
  const holds = (sectors: number): boolean =>
    fs.readSync(descriptor, sector, 0, SECTOR_BYTES, (sectors - 1) * SECTOR_BYTES) === SECTOR_BYTES;
  let step = 1;
  while (holds(step)) step *= 2;
  let sectors = 0;
  for (step /= 2; step >= 1; step /= 2) if (holds(sectors + step)) sectors += step;
  return sectors * SECTOR_BYTES;
}
