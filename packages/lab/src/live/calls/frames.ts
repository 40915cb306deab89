import { compileFilter, FilterError, type FrameFilter } from "@simlab/wire";
import { BadInput, Failure } from "../../errors.ts";
import { untilBlocked } from "../../run/automation.ts";
import type { CheckedParams, Frame, Result } from "../api.ts";
import { type Call, untilEnd } from "../call.ts";
import type { LiveLab } from "../live-lab.ts";

/** A client that has more unread misses frames, and never slows the lab. */
const BACKLOG_BYTES = 16 << 20;
const GATEWAY_PORT = "gateway";

export function checkedFilter(expression: string): FrameFilter {
  try {
    return compileFilter(expression);
  } catch (error) {
    throw error instanceof FilterError ? new BadInput(error.message) : error;
  }
}

/** Passes on the domain's matching frames for as long as the call lasts. */
async function watch(
  lab: LiveLab,
  call: Pick<Call<"capture">, "onEnd">,
  { domain, matches }: { domain: string; matches: FrameFilter },
  onFrame: (frame: Frame) => void,
): Promise<void> {
  const stop = await lab.running.network.watch(domain, (bytes, time, from) => {
    if (matches(bytes)) onFrame({ domain, from, time, bytes: Buffer.from(bytes).toString("base64") });
  });
  call.onEnd(stop);
}

export async function capture(lab: LiveLab, params: CheckedParams<"capture">, call: Call<"capture">): Promise<null> {
  const { domain, filter = "" } = params;
  lab.requireName("domain", domain);
  let hasStarted = false;
  // The first frame can overtake the mediator's answer.
  const start = (): void => {
    if (!hasStarted) call.send({ kind: "started", epoch: lab.running.network.epoch });
    hasStarted = true;
  };
  let lost = 0;
  await watch(lab, call, { domain, matches: checkedFilter(filter) }, (frame) => {
    start();
    if (call.peer.backlog > BACKLOG_BYTES) {
      lost++;
    } else {
      call.send({ kind: "frame", frame, lost });
      lost = 0;
    }
  });
  start();
  return untilEnd(call);
}

/**
 * Only a frame on a link of a lab in lockstep has a moment in front of it at which the lab can stop. For any other,
 * a gateway's too, the lab stops once the frame has been seen.
 */
export function breakAt(
  lab: LiveLab,
  { filter, resume }: CheckedParams<"break">,
  call: Call<"break">,
): Promise<Result<"break">> {
  const matches = checkedFilter(filter);
  const { clock, definition } = lab.running;
  const wasPaused = clock.isPaused;

  return new Promise((resolve, reject) => {
    let isHit = false;
    const hit = (frame: Frame, exact: boolean): void => {
      if (isHit || call.signal.aborted) return;
      isHit = true;
      lab.pause(frame).then(() => resolve({ frame, exact }), reject);
    };
    const seen = (frame: Frame): unknown => (!clock.deterministic || frame.from === GATEWAY_PORT) && hit(frame, false);
    const arming = Object.entries(definition.domains)
      .filter(([, { gateway }]) => gateway || !clock.deterministic)
      .map(([domain]) => watch(lab, call, { domain, matches }, seen));
    if (clock.deterministic) {
      clock.breakOn(filter, call.signal).then((frame) => {
        if (frame) hit({ ...frame, bytes: frame.bytes.toString("base64") }, true);
        else reject(new Failure("another break has taken this one's place"));
      }, reject);
      const held = clock.hold(() => {});
      arming.push(untilBlocked(lab.running, held));
    }
    Promise.all(arming).then(() => {
      if (resume && wasPaused && !call.signal.aborted) lab.resume();
      call.send({ kind: "armed", paused: wasPaused && !resume });
    }, reject);
  });
}
