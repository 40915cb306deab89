import { statSync } from "node:fs";
import { SECTOR_BYTES } from "../contents.ts";
import { readGuidPartitions } from "../guid-partitions.ts";
import { standardNameplate } from "../images/identify.ts";
import { partitionOverrun, readPartitions } from "../partitions.ts";
import { openVolume } from "./actions.ts";
import type { Flags } from "./arguments.ts";
import { formatSize } from "./progress.ts";

const LABEL_WIDTH = 14;

const extent = (start: number, sectors: number): string => `${formatSize(sectors * SECTOR_BYTES)} from sector ${start}`;

export function inspect(path: string, flags: Flags): void {
  const { image } = openVolume(path);
  const sectors = image.size / SECTOR_BYTES;
  const { cylinders, heads, sectorsPerTrack } = image.nameplate ?? standardNameplate(sectors);
  const facts = {
    format: image.format,
    bytes: image.size,
    sectors,
    allocatedBytes: statSync(path).blocks * SECTOR_BYTES,
    geometry: { cylinders, heads, sectorsPerTrack },
    model: image.nameplate?.model,
    serial: image.nameplate?.serial,
    backingFile: image.backing?.path,
    partitions: readPartitions(image),
    guidPartitions: readGuidPartitions(image),
    warning: partitionOverrun(image),
  };
  const rows: (string | undefined)[][] = [
    ["Format", facts.format],
    ["Size", `${formatSize(facts.bytes)} (${sectors} sectors)`],
    ["On the host", formatSize(facts.allocatedBytes)],
    ["Geometry", `${cylinders} cylinders, ${heads} heads, ${sectorsPerTrack} sectors a track`],
    ["Model", facts.model],
    ["Serial", facts.serial],
    ["Backing file", facts.backingFile],
    ...facts.partitions.map(({ number, type, start, sectors: length, bootable }) => [
      `Partition ${number}`,
      `type ${type.toString(16).padStart(2, "0")}, ${extent(start, length)}${bootable ? ", bootable" : ""}`,
    ]),
    ...facts.guidPartitions.map(({ number, type, name, start, sectors: length }) => [
      `GPT ${number}`,
      `type ${type}, ${extent(start, length)}, ${JSON.stringify(name)}`,
    ]),
    ["Warning", facts.warning],
  ];
  const lines = rows.flatMap(([label, value]) => (value ? `${label}:`.padEnd(LABEL_WIDTH) + value : []));
  process.stdout.write(`${flags.json ? JSON.stringify(facts, undefined, 2) : lines.join("\n")}\n`);
}
