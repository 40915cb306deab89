import { LARGEST_DISK, MEBIBYTE, readBytes, SECTOR_BYTES } from "../contents.ts";
import { refuseImage } from "../disk-error.ts";
import type { HostFile } from "../host-file.ts";

export interface Qcow2Header {
  readonly size: number;
  readonly clusterBits: number;
  readonly firstLevel: { readonly position: number; readonly entries: number };
  readonly backing?: { readonly name: string; readonly format?: string };
}

export const ENTRY_BYTES = 8;

const Field = {
  version: 4,
  backingName: 8,
  backingNameLength: 16,
  clusterBits: 20,
  size: 24,
  encryption: 32,
  firstLevelEntries: 36,
  firstLevel: 40,
  incompatibleFeatures: 72,
  headerLength: 100,
} as const;
const VERSION_2_BYTES = 72;
const VERSION_3_BYTES = 104;
const ClusterBits = { least: 9, most: 21 } as const;
const LONGEST_BACKING_NAME = 1023;
const LARGEST_FIRST_LEVEL = 32 * MEBIBYTE;
const BACKING_FORMAT_EXTENSION = 0xe2792aca;
/** By bit, from 1. Bit 0 says that the reference counts are stale, which a reader can ignore. */
const INCOMPATIBLE_FEATURES = [
  "it is marked as corrupt",
  "it keeps its data in an external file",
  "it is compressed with zstd",
  "it has subclusters",
];

export function readQcow2Header(file: HostFile): Qcow2Header {
  const refuse = (cause: string): never => refuseImage(file.path, cause);
  const unsupported = (cause: string): never => refuse(`${cause}. Rewrite it with qemu-img convert -O qcow2`);
  if (file.size < VERSION_3_BYTES) refuse("it is cut off in its qcow2 header");
  const header = readBytes(file, 0, VERSION_3_BYTES);
  const wide = (offset: number): number => Number(header.readBigUInt64BE(offset));

  const version = header.readUInt32BE(Field.version);
  if (version !== 2 && version !== 3) unsupported(`it is version ${version} of qcow`);
  if (header.readUInt32BE(Field.encryption) !== 0) unsupported("it is encrypted");
  const features = version === 3 ? header.readBigUInt64BE(Field.incompatibleFeatures) >> 1n : 0n;
  if (features !== 0n) {
    unsupported(INCOMPATIBLE_FEATURES.find((_, bit) => (features >> BigInt(bit)) & 1n) ?? "it has unknown features");
  }

  const clusterBits = header.readUInt32BE(Field.clusterBits);
  const size = wide(Field.size);
  if (clusterBits < ClusterBits.least || clusterBits > ClusterBits.most) refuse("its cluster size is invalid");
  if (size === 0 || size > LARGEST_DISK || size % SECTOR_BYTES !== 0) refuse(`a disk cannot have ${size} bytes`);
  const entries = Math.ceil(size / (4 ** clusterBits / ENTRY_BYTES));
  if (entries > header.readUInt32BE(Field.firstLevelEntries) || entries * ENTRY_BYTES > LARGEST_FIRST_LEVEL) {
    refuse("its cluster table does not fit its size");
  }
  const common = { size, clusterBits, firstLevel: { position: wide(Field.firstLevel), entries } };

  const nameLength = header.readUInt32BE(Field.backingNameLength);
  if (wide(Field.backingName) === 0 || nameLength === 0) return common;
  if (nameLength > LONGEST_BACKING_NAME) refuse("the name of its backing file is too long");
  const name = readBytes(file, wide(Field.backingName), nameLength).toString();
  if (name.includes("\0")) refuse("the name of its backing file is damaged");
  const extensions = readBytes(file, 0, 2 ** clusterBits).subarray(
    version === 3 ? header.readUInt32BE(Field.headerLength) : VERSION_2_BYTES,
  );
  return { ...common, backing: { name, format: findExtension(extensions, BACKING_FORMAT_EXTENSION)?.toString() } };
}

/** Each extension is a type, a length, and data padded to eight bytes. Type zero ends the list. */
function findExtension(extensions: Buffer, wanted: number): Buffer | undefined {
  for (let offset = 0; offset + 8 <= extensions.length && extensions.readUInt32BE(offset) !== 0; ) {
    const length = extensions.readUInt32BE(offset + 4);
    if (extensions.readUInt32BE(offset) === wanted) return extensions.subarray(offset + 8, offset + 8 + length);
    offset += 8 + Math.ceil(length / 8) * 8;
  }
  return undefined;
}
