import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { CaptureError, LINK_TYPE_ETHERNET, readCaptureFile } from "@simlab/wire";
import { z } from "zod";
import { DAY, MILLISECOND, SECOND } from "../duration.ts";
import { hostPath } from "../file/values.ts";
import type { Step } from "./step.ts";

/** The mediator holds one batch at a time, so a capture of any size can be replayed. */
const BATCH_FRAMES = 1024;
const BATCH_DURATION = SECOND;
/** Lets the guests take the last frame in before the next step looks. */
const SETTLING_TIME = 10 * MILLISECOND;

interface TimedFrame {
  delay: number;
  bytes: Uint8Array;
}

/** Each delay counts from the last frame of the batch before. Time that goes backwards or is absent stands still. */
function* batches(file: string, warn: (message: string) => void): Generator<TimedFrame[]> {
  let batch: TimedFrame[] = [];
  let previous: bigint | undefined;
  let delay = 0;
  for (const { nanoseconds, frame, linkType } of readCaptureFile(file, warn)) {
    if (linkType !== LINK_TYPE_ETHERNET) throw new CaptureError(`${file}: link type ${linkType} is not Ethernet`);
    // A first time of zero that is followed by a date was no time at all.
    if (previous === undefined || (previous === 0n && nanoseconds > DAY)) previous = nanoseconds;
    if (nanoseconds > previous) {
      delay += Number(nanoseconds - previous);
      previous = nanoseconds;
    }
    batch.push({ delay, bytes: Uint8Array.from(frame) });
    if (batch.length === BATCH_FRAMES || delay >= BATCH_DURATION) {
      yield batch;
      [batch, delay] = [[], 0];
    }
  }
  if (batch.length > 0) yield batch;
}

export const replayStep = z.strictObject({ replay: hostPath, domain: z.string() }).transform(
  ({ replay, domain }): Step => ({
    title: `replay ${replay} into ${domain}`,
    check(checker) {
      checker.name("domain", "domain", domain);
      const file = checker.file("replay", replay);
      try {
        if (existsSync(file)) for (const _batch of batches(file, checker.warn));
      } catch (error) {
        if (!(error instanceof CaptureError)) throw error;
        checker.problem("replay", `cannot replay ${error.message}.`);
      }
    },
    async run(lab, signal) {
      let count = 0;
      for (const batch of batches(resolve(lab.definition.folder, replay), () => {})) {
        signal?.throwIfAborted();
        await lab.network.inject(domain, batch);
        await lab.clock.pass(batch[batch.length - 1].delay);
        count += batch.length;
      }
      await lab.clock.pass(SETTLING_TIME);
      return { output: Buffer.from(`${count} frame${count === 1 ? "" : "s"}\n`) };
    },
  }),
);
