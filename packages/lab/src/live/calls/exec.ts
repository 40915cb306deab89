import { Failure } from "../../errors.ts";
import type { CheckedParams, Result } from "../api.ts";
import type { Call } from "../call.ts";
import type { LiveLab } from "../live-lab.ts";

const BACKLOG_BYTES = 256 << 10;

/** Neither side can outrun the other: input is sent on request, and output waits in the guest for a slow client. */
export function exec(lab: LiveLab, params: CheckedParams<"exec">, call: Call<"exec">): Promise<Result<"exec">> {
  const machine = lab.machine(params.machine);
  if (machine.state !== "running") throw machine.refusal;
  const { agent } = machine.running;
  if (!agent.isReady) throw new Failure(`machine "${params.machine}" runs no agent. Use its console.`);
  lab.requireRunning();

  return new Promise((resolve, reject) => {
    let isHeld = false;
    const hold = (held: boolean): void => {
      isHeld = held;
      job.holdOutput(held);
    };
    const job = agent.stream(params.command, {
      output(kind, bytes) {
        call.send({ kind, bytes: bytes.toString("base64") });
        if (isHeld || call.signal.aborted || call.peer.backlog < BACKLOG_BYTES) return;
        hold(true);
        call.peer.whenCaughtUp(() => hold(false));
      },
      hungry: () => call.send({ kind: "hungry" }),
      exit: (exit) => resolve({ exit }),
    });
    call.onInput((input) => {
      if (input.kind === "data") job.write(Buffer.from(input.bytes, "base64"));
      else if (input.kind === "end") job.endInput();
      else job.interrupt();
    });

    let machineHasGone = false;
    const lose = (): void => {
      machineHasGone = true;
      reject(machine.refusal);
    };
    machine.once("guestGone", lose);
    call.onEnd(() => {
      machine.off("guestGone", lose);
      if (!machineHasGone) job.stop();
    });
  });
}
