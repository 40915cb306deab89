import { posix } from "node:path";
import { buffer } from "node:stream/consumers";
import { Failure } from "./errors.ts";
import type { GuestEntry } from "./guest-entry.ts";

const AR_MAGIC = "!<arch>\n";
const AR_HEADER_SIZE = 60;

const streamOf = (bytes: Uint8Array): ReadableStream<Uint8Array<ArrayBuffer>> =>
  new Blob([bytes as Uint8Array<ArrayBuffer>]).stream();
const collect = (stream: ReadableStream<Uint8Array>): Promise<Buffer> => buffer(stream as AsyncIterable<Uint8Array>);

/** The libraries load only when there is something to unpack, which spares every other start their time. */
async function xzStream(stream: ReadableStream<Uint8Array>): Promise<ReadableStream<Uint8Array>> {
  const { default: xz } = await import("xz-decompress");
  return new xz.XzReadableStream(stream);
}

export const decompressXz = async (bytes: Uint8Array): Promise<Buffer> => collect(await xzStream(streamOf(bytes)));

async function tarStream(deb: Buffer, part: string): Promise<ReadableStream<Uint8Array>> {
  if (deb.toString("latin1", 0, AR_MAGIC.length) !== AR_MAGIC) throw new Failure("it is not a Debian package");
  for (let offset = AR_MAGIC.length; offset + AR_HEADER_SIZE <= deb.length; ) {
    const name = deb.toString("latin1", offset, offset + 16).replace(/\/? *$/, "");
    const size = Number(deb.toString("latin1", offset + 48, offset + 58));
    const start = offset + AR_HEADER_SIZE;
    if (!(size >= 0 && start + size <= deb.length)) break;
    if (name.startsWith(`${part}.tar`)) {
      const stream = streamOf(deb.subarray(start, start + size));
      if (name.endsWith(".tar")) return stream;
      if (name.endsWith(".xz")) return xzStream(stream);
      if (name.endsWith(".gz")) return stream.pipeThrough(new DecompressionStream("gzip"));
      throw new Failure(`its ${name} is compressed with neither xz nor gzip`);
    }
    offset = start + size + (size & 1);
  }
  throw new Failure("it is cut off");
}

/** A hard link becomes a symbolic link. */
async function readEntries(
  tar: ReadableStream<Uint8Array>,
  isWanted: (path: string) => boolean,
): Promise<GuestEntry[]> {
  const entries: GuestEntry[] = [];
  const { createTarDecoder } = await import("modern-tar");
  for await (const { header, body } of tar.pipeThrough(createTarDecoder())) {
    const path = posix.resolve("/", header.name);
    const { type, mode, linkname = "", uid = 0, gid = 0 } = header;
    const rights = { mode, owner: [uid, gid] as const };
    if (isWanted(path) && type === "file") {
      entries.push({ type, path, ...rights, data: await collect(body) });
      continue;
    }
    // Not `cancel`: the decoder reads ahead, and would drop the body of a later entry, which then never ends.
    await body.pipeTo(new WritableStream());
    if (!isWanted(path)) continue;
    if (type === "directory") entries.push({ type, path, ...rights });
    if (type === "symlink") entries.push({ type, path, target: linkname });
    if (type === "link") entries.push({ type: "symlink", path, target: posix.resolve("/", linkname) });
  }
  return entries;
}

export const readTar = (tar: Uint8Array): Promise<GuestEntry[]> => readEntries(streamOf(tar), () => true);

/** Reads the wanted entries from one part of a .deb file. */
export async function readDeb(
  deb: Buffer,
  part: "control" | "data",
  isWanted: (path: string) => boolean,
): Promise<GuestEntry[]> {
  return readEntries(await tarStream(deb, part), isWanted);
}
