import type { Geometry } from "@simlab/disk";

export const Status = { error: 0x01, dataRequest: 0x08, ready: 0x50, busy: 0x80 } as const;
export const AtaError = { none: 0, aborted: 0x04, notFound: 0x10, uncorrectable: 0x40 } as const;
export const DeviceBit = { head: 0x0f, slave: 0x10, lba: 0x40 } as const;
export const SOFTWARE_RESET = 0x04;

/** In the first five, the upper byte is what was written before the lower, which is how LBA48 widens them. */
export function newTaskFile() {
  return { features: 0, count: 0, low: 0, middle: 0, high: 0, device: 0, status: 0, error: 0 };
}
export type TaskFile = ReturnType<typeof newTaskFile>;

/** The first sector that a command addresses. Negative if the cylinder, head and sector name none. */
export function firstSector({ low, middle, high, device }: TaskFile, isWide: boolean, geometry: Geometry): number {
  const lower = (low & 0xff) | ((middle & 0xff) << 8) | ((high & 0xff) << 16);
  if (isWide) return lower + ((low >> 8) | (middle & 0xff00) | ((high >> 8) << 16)) * 2 ** 24;
  const head = device & DeviceBit.head;
  if (device & DeviceBit.lba) return lower | (head << 24);
  const [cylinder, sector] = [lower >> 8, lower & 0xff];
  if (sector === 0 || sector > geometry.sectorsPerTrack || head >= geometry.heads) return -1;
  return (cylinder * geometry.heads + head) * geometry.sectorsPerTrack + sector - 1;
}

export function sectorCount({ count }: TaskFile, isWide: boolean): number {
  return isWide ? count || 0x10000 : count & 0xff || 0x100;
}
