import type { Observer } from "@simlab/cpu";
import { type Machine, PAGE_BYTES } from "@simlab/machine";
import { cpuOf } from "./processor.ts";

/** DMA goes by physical address, so each transfer costs a walk for every page of a linear range. */
const LONGEST_LINEAR_DMA_WATCH = 256 * PAGE_BYTES;
/** Of a transfer, only so much is told: as much as a breakpoint's data can match. */
const TOLD_BYTES = 8;

export interface WatchedAccess {
  readonly address: bigint;
  readonly write: boolean;
  readonly bytes: Uint8Array;
  readonly isDma?: boolean;
}

/** Tells of the accesses to a range, by any CPU or by DMA. Returns what ends that. */
export function watchMemory(
  machine: Machine,
  watch: NonNullable<Observer["watch"]>,
  accessed: (access: WatchedAccess) => void,
): () => void {
  const { inspector } = cpuOf(machine);
  const { space, start, reads, writes } = watch;
  const length = space === "linear" ? Math.min(watch.length, LONGEST_LINEAR_DMA_WATCH) : watch.length;
  const endProcessors = inspector.observe({ watch, accessed });
  const endDma = machine.traffic.observeDma(({ address, bytes, write }) => {
    if (!(write ? writes : reads)) return;
    for (let done = 0, count: number; done < length; done += count) {
      const place = start + BigInt(done);
      const toPageEnd = PAGE_BYTES - Number(place % BigInt(PAGE_BYTES));
      count = space === "linear" ? Math.min(length - done, toPageEnd) : length;
      const physical = inspector.translate(space, place);
      if (physical === undefined) continue;
      const [first, end] = [Math.max(physical, address), Math.min(physical + count, address + bytes.length)];
      if (first >= end) continue;
      const told = bytes.subarray(first - address, Math.min(end, first + TOLD_BYTES) - address);
      return accessed({ address: place + BigInt(first - physical), write, bytes: told, isDma: true });
    }
  });
  return () => {
    endProcessors();
    endDma();
  };
}
