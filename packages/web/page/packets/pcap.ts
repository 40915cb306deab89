import { LINK_TYPE_ETHERNET, MAX_FRAME_LENGTH } from "@simlab/wire";
import type { LoggedFrame } from "./log.ts";

const MICROSECOND_MAGIC = 0xa1b2c3d4;
const VERSION = [2, 4];

/** Classic pcap in this host's byte order, which the magic number tells a reader. */
export function pcapOf(frames: LoggedFrame[], epoch: number): Blob {
  const header = [
    Uint32Array.of(MICROSECOND_MAGIC),
    Uint16Array.from(VERSION),
    Uint32Array.of(0, 0, MAX_FRAME_LENGTH, LINK_TYPE_ETHERNET),
  ];
  const records = frames.flatMap(({ time, bytes }) => {
    const microseconds = Math.round(epoch * 1e6) + Math.floor(time / 1000);
    return [Uint32Array.of(microseconds / 1e6, microseconds % 1e6, bytes.length, bytes.length), bytes.slice()];
  });
  return new Blob([...header, ...records], { type: "application/vnd.tcpdump.pcap" });
}

export function download(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  // The browser reads it after this has returned.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
