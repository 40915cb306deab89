import { consoleSender } from "@simlab/node";
import { MILLISECOND } from "../../duration.ts";
import { CONSOLE_PORT } from "../../run/machine.ts";
import type { CheckedParams } from "../api.ts";
import type { Call } from "../call.ts";
import type { LiveLab } from "../live-lab.ts";

const REPLAYED_BYTES = 64 << 10;
/** Lab time, so that a slow host cuts no answer short. */
const SILENCE = 500 * MILLISECOND;

/** Any number of clients share a console, and it stays open through restarts. */
export function attachConsole(lab: LiveLab, params: CheckedParams<"console">, call: Call<"console">): Promise<null> {
  const machine = lab.machine(params.machine);
  if (machine.state === "dead") throw machine.refusal;
  const { running } = machine;
  const send = consoleSender(call);
  let hasSpoken = false;
  const show = (port: number, bytes: Uint8Array): void => {
    if (port !== CONSOLE_PORT) return;
    hasSpoken = true;
    send(bytes);
  };
  const silence = async (): Promise<null> => {
    do {
      hasSpoken = false;
      await lab.running.clock.pass(SILENCE, { machine: running, until: () => false });
    } while (hasSpoken && !call.signal.aborted);
    return null;
  };

  return new Promise((resolve, reject) => {
    const notice = (): unknown => machine.state === "dead" && reject(machine.refusal);
    show(CONSOLE_PORT, running.console.recent(REPLAYED_BYTES));
    running.node.setMaxListeners(0).on("serial", show);
    machine.on("change", notice);
    call.onEnd(() => {
      running.node.off("serial", show);
      machine.off("change", notice);
    });
    call.onInput((input) => {
      if (input.kind === "data") running.type(Buffer.from(input.bytes, "base64"));
      else silence().then(resolve, reject);
    });
  });
}
