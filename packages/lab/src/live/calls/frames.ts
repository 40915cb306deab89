import { compileFilter, FilterError, type FrameFilter } from "@simlab/wire";
import { BadInput, Failure } from "../../errors.ts";
import { untilBlocked } from "../../run/automation.ts";
import type { CheckedParams, Frame, Result } from "../api.ts";
import { type Call, untilEnd } from "../call.ts";
import type { LiveLab } from "../live-lab.ts";

/** A client that has more unread misses frames, and never slows the lab. */
const BACKLOG_BYTES = 16 << 20;

function checkedFilter(expression: string): FrameFilter {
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

/** Resolves once the break is armed. Only a lab in lockstep can stop in front of a frame; another stops just after it. */
async function arm(lab: LiveLab, filter: string, call: Call<"break">): Promise<{ hit: Promise<Frame | undefined> }> {
  const matches = checkedFilter(filter);
  const { clock, definition } = lab.running;
  if (clock.deterministic) {
    const hit = clock
      .breakOn(filter, call.signal)
      .then((frame) => frame && { ...frame, bytes: frame.bytes.toString("base64") });
    await untilBlocked(lab.running, Promise.race([hit, clock.hold(() => {})]));
    return { hit };
  }
  let found = (_frame: Frame | undefined): void => {};
  const hit = new Promise<Frame | undefined>((resolve) => {
    found = resolve;
  });
  call.onEnd(() => found(undefined));
  await Promise.all(Object.keys(definition.domains).map((domain) => watch(lab, call, { domain, matches }, found)));
  return { hit };
}

export async function breakAt(
  lab: LiveLab,
  { filter, resume }: CheckedParams<"break">,
  call: Call<"break">,
): Promise<Result<"break">> {
  const { clock } = lab.running;
  const wasPaused = clock.isPaused;
  const { hit } = await arm(lab, filter, call);
  if (resume && wasPaused) lab.resume();
  call.send({ kind: "armed", paused: wasPaused && !resume });
  const frame = await hit;
  if (!frame) throw new Failure("another break has taken this one's place");
  await lab.pause(frame);
  return { frame, exact: clock.deterministic };
}
