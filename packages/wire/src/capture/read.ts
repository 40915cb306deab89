import { closeSync, openSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { type ByteSource, CutOff, descriptorSource, memorySource } from "./byte-source.ts";
import { pcapVariant, readPcap } from "./pcap.ts";
import { isPcapng, readPcapng } from "./pcapng-reader.ts";
import { CaptureError, type CaptureRecord } from "./record.ts";

const MAGIC_LENGTH = 4;
const GZIP_MAGIC = [0x1f, 0x8b];

type Warn = (message: string) => void;

/**
 * Yields the records of a pcap or pcapng capture, in either byte order and at any time resolution.
 * A cut-off capture yields its whole records and then warns. A damaged one throws `CaptureError` at the damage.
 */
export function readCapture(bytes: Uint8Array, warn: Warn): Generator<CaptureRecord> {
  return readRecords(memorySource(bytes), warn);
}

/** Like `readCapture`, for a file of any size. Warnings and errors start with the path. */
export function* readCaptureFile(path: string, warn: Warn): Generator<CaptureRecord> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    yield* readRecords(descriptorSource(descriptor), (message) => warn(`${path}: ${message}`));
  } catch (error) {
    const cause = error instanceof CaptureError ? error.message : systemCause(error);
    throw cause === undefined ? error : new CaptureError(`${path}: ${cause}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

function systemCause(error: unknown): string | undefined {
  return getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
}

function* readRecords(source: ByteSource, warn: Warn): Generator<CaptureRecord> {
  let count = 0;
  try {
    for (const record of chooseReader(source)) {
      yield record;
      count++;
    }
  } catch (error) {
    if (!(error instanceof CutOff)) throw error;
    warn(`the capture is cut off at byte ${source.position}, after ${count} whole frame${count === 1 ? "" : "s"}`);
  }
}

function chooseReader(source: ByteSource): Generator<CaptureRecord> {
  const magic = source.take(MAGIC_LENGTH);
  if (magic.length === 0) throw new CaptureError("the file is empty");
  if (magic.length === MAGIC_LENGTH) {
    const variant = pcapVariant(magic);
    if (variant) return readPcap(source, variant);
    if (isPcapng(magic)) return readPcapng(source);
  }
  if (GZIP_MAGIC.every((byte, index) => magic[index] === byte)) {
    throw new CaptureError("the file is compressed. Unpack it with gunzip first");
  }
  throw new CaptureError("the file is neither pcap nor pcapng");
}
