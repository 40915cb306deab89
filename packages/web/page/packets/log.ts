import { signal } from "@preact/signals";
import type { Output, Packet } from "@simlab/lab/api";
import { compileFilter, type FrameFilter } from "@simlab/wire";
import { type OpenCall, open } from "../api/connection.ts";
import { fromBase64 } from "../format.ts";
import { notifyOfFailure } from "../parts/notices.tsx";

const KEPT_FRAMES = 20_000;
const KEPT_BYTES = 32 << 20;
/** The domains that were listed last go on being captured. */
const KEPT_LOGS = 4;

export type LoggedFrame = Omit<Packet, "bytes"> & { bytes: Uint8Array };

/** The latest frames of one domain. */
export class PacketLog {
  /** Those that match the filter. */
  readonly shown = signal<LoggedFrame[]>([]);
  readonly isCapturing = signal(true);
  /** How many the lab left out because they came too fast. */
  readonly missed = signal(0);
  /** The date at time 0, in seconds since 1970. */
  epoch = 0;
  private frames: LoggedFrame[] = [];
  private bytes = 0;
  private filter = "";
  private matches: FrameFilter = () => true;
  private call: OpenCall<"packets"> | undefined;
  private seen = 0;

  constructor(readonly domain: string) {}

  get total(): number {
    return this.frames.length;
  }

  /** Captures if it should and does not. */
  resume(): void {
    if (this.call || !this.isCapturing.peek()) return;
    const earlier = this.seen;
    this.call = open("packets", { domain: this.domain, filter: this.filter }, (batch) => this.add(batch, earlier));
    this.call.result.catch((error: Error) => {
      this.call = undefined;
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
    this.shown.value = this.frames.filter(({ bytes }) => this.matches(bytes));
  }

  clear(): void {
    [this.frames, this.bytes, this.shown.value, this.missed.value] = [[], 0, [], 0];
  }

  private add({ epoch, seen, packets }: Output<"packets">, earlier: number): void {
    const added = packets.map((packet) => ({
      ...packet,
      number: earlier + packet.number,
      bytes: fromBase64(packet.bytes),
    }));
    this.missed.value += earlier + seen - this.seen - added.length;
    [this.epoch, this.seen] = [epoch, earlier + seen];
    const frames = this.frames.concat(added);
    for (const { bytes } of added) this.bytes += bytes.length;
    let first = 0;
    while (frames.length - first > KEPT_FRAMES || this.bytes > KEPT_BYTES) this.bytes -= frames[first++].bytes.length;
    this.frames = frames.slice(first);
    const shown = this.shown.value.concat(added.filter(({ bytes }) => this.matches(bytes)));
    this.shown.value = shown.filter(({ number }) => number >= this.frames[0].number);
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

export function resumeLogs(): void {
  for (const log of logs.values()) log.resume();
}
