import { saveLab } from "../checkpoint/save-lab.ts";
import { BadInput, Failure } from "../errors.ts";
import { beginCommand } from "../run/automation.ts";
import type { LabState } from "./api.ts";
import { type Call, type Handlers, untilEnd } from "./call.ts";
import { attachConsole } from "./calls/console.ts";
import { exec } from "./calls/exec.ts";
import { breakAt, capture } from "./calls/frames.ts";
import type { LiveLab } from "./live-lab.ts";

/** The launcher, which is there before its lab and after it. */
export interface Host {
  readonly status: LabState;
  /** Settles when the lab has come up, or never will. */
  readonly lab: Promise<LiveLab>;
  down(): void;
}

/** A client that is behind gets only the latest status. */
async function follow(host: Host, call: Call<"follow">): Promise<null> {
  let isWaiting = false;
  const send = (): void => {
    isWaiting = false;
    call.send(host.status);
  };
  const changed = (): void => {
    if (isWaiting) return;
    isWaiting = true;
    call.peer.whenCaughtUp(send);
  };
  if (host.status.state === "starting") send();
  const lab = await host.lab;
  send();
  lab.on("change", changed);
  call.onEnd(() => lab.off("change", changed));
  return untilEnd(call);
}

/** The control API. A call that needs the lab waits until it is up. */
export function handlersFor(host: Host): Handlers {
  const withLab =
    <Params, Open extends { signal: AbortSignal }, Value>(
      handle: (lab: LiveLab, params: Params, call: Open) => Promise<Value>,
    ) =>
    async (params: Params, call: Open): Promise<Value> => {
      const lab = await host.lab;
      call.signal.throwIfAborted();
      return handle(lab, params, call);
    };

  return {
    status: async () => host.status,
    follow: (_params, call) => follow(host, call),
    network: withLab((lab) => lab.running.network.status()),
    exec: withLab(exec),
    console: withLab(attachConsole),
    capture: withLab(capture),
    break: withLab(breakAt),
    command: withLab(async (lab, { machine: name, line }) => {
      const machine = lab.machine(name);
      if (machine.state === "dead") throw machine.refusal;
      const { text } = await beginCommand(lab.running, machine.running, line);
      return { text: await text };
    }),
    restart: withLab(async (lab, { machine: name }) => {
      const machine = lab.machine(name);
      lab.requireRunning();
      await machine.restart();
      return null;
    }),
    link: withLab(async (lab, { link, ...change }) => {
      lab.requireName("link", link);
      if (Object.keys(change).length === 0) throw new BadInput("this changes nothing. Give a state or an impairment.");
      lab.requireNoneStopped();
      await lab.running.clock.hold(() => lab.running.network.setLink(link, change));
      return null;
    }),
    pause: withLab(async (lab) => {
      await lab.pause();
      return { time: lab.time };
    }),
    resume: withLab(async (lab) => {
      const { time } = lab;
      lab.resume();
      return { time };
    }),
    save: withLab(async (lab, { file }) => {
      lab.requireNoneStopped();
      const unfit = lab.status.machines.find(({ state }) => state === "starting" || state === "dead");
      if (unfit) throw new Failure(`cannot save the lab: ${lab.machine(unfit.name).refusal.message}`);
      await saveLab(lab.running, file);
      return null;
    }),
    async down() {
      host.down();
      return null;
    },
  };
}
