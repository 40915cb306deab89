import type { FrameFilter } from "@simlab/wire";
import type { CheckedParams, Packet } from "../api.ts";
import { type Call, untilEnd } from "../call.ts";
import type { LiveLab } from "../live-lab.ts";
import { checkedFilter } from "./frames.ts";

const BATCH_MILLISECONDS = 100;
const BURST_FRAMES = 4000;
const FRAMES_PER_SECOND = 1000;
/** What may wait for a slow client, before the others are left out and before those that match are too. */
const BACKLOG_BYTES = { others: 4 << 20, wanted: 8 << 20 };

const favouring = (filter: string): FrameFilter => (filter.trim() === "" ? () => false : checkedFilter(filter));

/** A token bucket, on the host's clock. */
class Allowance {
  private frames = BURST_FRAMES;
  private time = performance.now();

  constructor(private readonly mostBacklog: number) {}

  take(backlog: number): boolean {
    const now = performance.now();
    this.frames = Math.min(BURST_FRAMES, this.frames + ((now - this.time) * FRAMES_PER_SECOND) / 1000);
    this.time = now;
    if (this.frames < 1 || backlog > this.mostBacklog) return false;
    this.frames--;
    return true;
  }
}

/**
 * A domain's frames for a person to read: in batches, and in a flood only a sample. Frames that match the filter have
 * an allowance of their own, so the flood does not crowd them out.
 */
export async function packets(lab: LiveLab, params: CheckedParams<"packets">, call: Call<"packets">): Promise<null> {
  const { network } = lab.running;
  lab.requireName("domain", params.domain);
  let matches = favouring(params.filter ?? "");
  const [wanted, others] = [new Allowance(BACKLOG_BYTES.wanted), new Allowance(BACKLOG_BYTES.others)];
  const batch: Packet[] = [];
  let [seen, reported, batchBytes] = [0, 0, 0];
  const flush = (): void => {
    call.send({ epoch: network.epoch, seen, packets: batch.splice(0) });
    [reported, batchBytes] = [seen, 0];
  };
  const stop = await network.watch(params.domain, (bytes, time, from) => {
    seen++;
    if (!(matches(bytes) ? wanted : others).take(call.peer.backlog + batchBytes)) return;
    batch.push({ number: seen, from, time, bytes: Buffer.from(bytes).toString("base64") });
    batchBytes += bytes.length;
  });
  const timer = setInterval(() => seen > reported && call.peer.backlog === 0 && flush(), BATCH_MILLISECONDS);
  call.onEnd(stop);
  call.onEnd(() => clearInterval(timer));
  call.onInput(({ filter }) => {
    matches = favouring(filter);
  });
  flush();
  return untilEnd(call);
}
