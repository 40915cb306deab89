import { effect, signal, untracked } from "@preact/signals";
import type { Output, Packet } from "@simlab/lab/api";
import { compileFilter, type FrameFilter } from "@simlab/wire";
import { Disconnected, isOnline, type OpenCall, open } from "../api/connection.ts";
import { fromBase64 } from "../format.ts";
import { notifyOfFailure } from "../parts/notices.tsx";

const KEPT_FRAMES = 20_000;
const KEPT_BYTES = 32 << 20;
/** The domains that were listed last go on being captured. */
const KEPT_LOGS = 4;

export type LoggedFrame = Omit<Packet, "bytes"> & { bytes: Uint8Array };

function latest(frames: LoggedFrame[]): LoggedFrame[] {
  let [kept, bytes] = [0, 0];
  return frames.slice(
    1 +
      frames.findLastIndex((frame) => {
        bytes += frame.bytes.length;
        return ++kept > KEPT_FRAMES || bytes > KEPT_BYTES;
      }),
  );
}

/** The latest frames of one domain. */
export class PacketLog {
  /** Those that match the filter. */
  readonly shown = signal<LoggedFrame[]>([]);
  readonly isCapturing = signal(true);
  /** How many the lab left out because they came too fast. */
  readonly missed = signal(0);
  /** Whether it has captured again after a lost connection. */
  readonly hasGap = signal(false);
  /** The date at time 0, in seconds since 1970. */
  epoch = 0;
  /** They are kept apart, so that a flood of them does not push out those that match. */
  private hidden: LoggedFrame[] = [];
  private filter = "";
  private matches: FrameFilter = () => true;
  private call: OpenCall<"packets"> | undefined;
  private seen = 0;
  private wasCutOff = false;

  constructor(readonly domain: string) {}

  get total(): number {
    return this.shown.value.length + this.hidden.length;
  }

  /** Captures if it should and does not. */
  resume(): void {
    if (this.call || !this.isCapturing.peek() || !isOnline()) return;
    if (this.wasCutOff) this.hasGap.value = true;
    this.wasCutOff = false;
    const earlier = this.seen;
    this.call = open("packets", { domain: this.domain, filter: this.filter }, (batch) => this.add(batch, earlier));
    this.call.result.catch((error: Error) => {
      this.call = undefined;
      this.wasCutOff = error instanceof Disconnected;
      notifyOfFailure(error);
    });
  }

  setCapturing(isOn: boolean): void {
    this.isCapturing.value = isOn;
    this.call?.cancel();
    this.call = undefined;
    this.resume();
  }

  /** The filter must be valid. */
  setFilter(filter: string): void {
    if (filter === this.filter) return;
    [this.filter, this.matches] = [filter, compileFilter(filter)];
    this.call?.send({ filter });
    const all = [...this.shown.value, ...this.hidden].sort((first, second) => first.number - second.number);
    this.sort(all, [], []);
  }

  clear(): void {
    [this.hidden, this.shown.value, this.missed.value, this.hasGap.value] = [[], [], 0, false];
  }

  private add({ epoch, seen, packets }: Output<"packets">, earlier: number): void {
    const added = packets.map((packet) => ({
      ...packet,
      number: earlier + packet.number,
      bytes: fromBase64(packet.bytes),
    }));
    this.missed.value += earlier + seen - this.seen - added.length;
    [this.epoch, this.seen] = [epoch, earlier + seen];
    this.sort(added, [...this.shown.value], this.hidden);
  }

  private sort(frames: LoggedFrame[], shown: LoggedFrame[], hidden: LoggedFrame[]): void {
    for (const frame of frames) (this.matches(frame.bytes) ? shown : hidden).push(frame);
    [this.hidden, this.shown.value] = [latest(hidden), latest(shown)];
  }
}

/** The least recently used is first. */
const logs = new Map<string, PacketLog>();

export function logOf(domain: string): PacketLog {
  const log = logs.get(domain) ?? new PacketLog(domain);
  logs.delete(domain);
  logs.set(domain, log);
  for (const old of [...logs.values()].slice(0, -KEPT_LOGS)) {
    old.setCapturing(false);
    logs.delete(old.domain);
  }
  return log;
}

// Captures go on after a lost connection, whether or not their list is in sight.
effect(() => {
  if (isOnline()) for (const log of logs.values()) untracked(() => log.resume());
});
