import { blankContents, type Contents, eachPart, MEBIBYTE, SECTOR_BYTES, truncated } from "../contents.ts";
import { DiskError } from "../disk-error.ts";
import { HostFile } from "../host-file.ts";
import { refuseSameFile } from "../host-paths.ts";
import type { Image, ImageFormat } from "../images/image.ts";
import { openImage } from "../images/open.ts";
import { writeImage } from "../images/write.ts";
import { hasUnfinishedCommit } from "../journal/commit.ts";
import { readPartitions } from "../partitions.ts";
import { Volume } from "../volume.ts";
import { confirm, confirmReplacing, type Flags, outputFormat, parseDiskSize } from "./arguments.ts";
import { formatSize, withProgress } from "./progress.ts";

export function openVolume(path: string, journal?: string, format?: ImageFormat): Volume {
  if (hasUnfinishedCommit(path)) process.stderr.write(`Finishing a commit to ${path} that was cut short\n`);
  const volume = new Volume(openImage(path, format));
  if (journal !== undefined) volume.loadJournal(journal);
  return volume;
}

export async function create(path: string, size: string, flags: Flags): Promise<void> {
  const contents = blankContents(parseDiskSize(size));
  const format = outputFormat(path, flags);
  await confirmReplacing(path, flags);
  writeImage(path, contents, { format });
}

async function copyToImage(source: Image, contents: Contents, path: string, flags: Flags): Promise<void> {
  const options = { format: outputFormat(path, flags), nameplate: source.nameplate };
  refuseSameFile(source.path, path);
  await confirmReplacing(path, flags);
  withProgress("Copying", contents.size, (progress) => writeImage(path, contents, { ...options, progress }));
}

export function convert(source: string, target: string, flags: Flags): Promise<void> {
  const volume = openVolume(source, flags.journal);
  return copyToImage(volume.image, volume, target, flags);
}

/** As in SimNow, 0 means the whole disk, and 1 to 4 the end of that partition. */
function lengthToGet(device: Image, extent: string): number {
  if (extent === "0") return device.size;
  if (!/^[1-4]$/.test(extent)) return parseDiskSize(extent);
  const partition = readPartitions(device).find(({ number }) => number === Number(extent));
  if (!partition) throw new DiskError(`${device.path} has no partition ${extent} in a master boot record.`);
  return (partition.start + partition.sectors) * SECTOR_BYTES;
}

export function get(devicePath: string, path: string, extent: string | undefined, flags: Flags): Promise<void> {
  const device = openVolume(devicePath, undefined, "raw").image;
  const length = lengthToGet(device, extent ?? "0");
  if (length > device.size) {
    throw new DiskError(`${devicePath} holds only ${device.size / SECTOR_BYTES} of ${length / SECTOR_BYTES} sectors.`);
  }
  return copyToImage(device, truncated(device, length), path, flags);
}

async function overwrite(device: HostFile, contents: Contents, verb: string, flags: Flags): Promise<void> {
  device.allowWrites();
  await confirm(`This destroys ${formatSize(contents.size)} of data on ${device.path}.`, flags);
  const buffer = Buffer.alloc(MEBIBYTE);
  withProgress(verb, contents.size, (progress) => {
    eachPart(0, contents.size, MEBIBYTE, (_index, _offset, count, position) => {
      const data = buffer.subarray(0, count);
      contents.read(position, data);
      device.write(position, data);
      progress(position + count);
    });
    device.sync();
  });
}

export function put(devicePath: string, path: string, flags: Flags): Promise<void> {
  refuseSameFile(path, devicePath);
  const volume = openVolume(path, flags.journal);
  const device = HostFile.open(devicePath);
  if (volume.size > device.size) {
    const sizes = `${volume.size / SECTOR_BYTES} sectors, and ${devicePath} only ${Math.floor(device.size / SECTOR_BYTES)}`;
    throw new DiskError(`${path} has ${sizes}.`);
  }
  return overwrite(device, volume, "Copying", flags);
}

export function erase(devicePath: string, flags: Flags): Promise<void> {
  const device = HostFile.open(devicePath);
  if (device.size === 0) throw new DiskError(`${devicePath} is empty.`);
  return overwrite(device, blankContents(device.size), "Erasing", flags);
}

export async function commit(path: string, journal: string, flags: Flags): Promise<void> {
  const volume = openVolume(path, journal);
  volume.image.allowWrites();
  await confirm(`This changes ${path}, so that its other journals and checkpoints no longer fit it.`, flags);
  volume.commit();
}
