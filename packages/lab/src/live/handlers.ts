import type { EventEmitter } from "node:events";
import { type AskPanel, panelHandlers, type ServedCall } from "@simlab/node";
import { saveLab } from "../checkpoint/save-lab.ts";
import { MILLISECOND } from "../duration.ts";
import { BadInput, Failure } from "../errors.ts";
import { beginCommand } from "../run/automation.ts";
import type { LabState } from "./api.ts";
import { type Call, type Handlers, untilEnd } from "./call.ts";
import { attachConsole } from "./calls/console.ts";
import { exec } from "./calls/exec.ts";
import { breakAt, capture } from "./calls/frames.ts";
import { outlineOf } from "./calls/outline.ts";
import { packets } from "./calls/packets.ts";
import { StepRunner } from "./calls/steps.ts";
import type { LiveLab } from "./live-lab.ts";
import type { LabPage } from "./page.ts";

/** The launcher, which is there before its lab and after it. */
export interface Host {
  readonly status: LabState;
  /** Settles when the lab has come up, or never will. */
  readonly lab: Promise<LiveLab>;
  readonly page: LabPage;
  readonly outputFolder: string;
  down(): void;
}

/** Sends the value now and after each change. A client that is behind gets only the latest. */
function keepSending<Value>(
  source: EventEmitter<{ change: [] }>,
  value: () => Value,
  call: ServedCall<never, Value>,
): Promise<null> {
  let isWaiting = false;
  const send = (): void => {
    isWaiting = false;
    call.send(value());
  };
  const changed = (): void => {
    if (isWaiting) return;
    isWaiting = true;
    call.peer.whenCaughtUp(send);
  };
  send();
  source.on("change", changed);
  call.onEnd(() => source.off("change", changed));
  return untilEnd(call);
}

async function follow(host: Host, call: Call<"follow">): Promise<null> {
  if (host.status.state === "starting") call.send(host.status);
  return keepSending(await host.lab, () => host.status, call);
}

/** A look never holds the lab. Keys and the mouse enter as typing on a console does. */
function panelOf(host: Host): AskPanel {
  return async (method, params) => {
    const lab = await host.lab;
    const machine = lab.machine(params.machine);
    if (machine.state === "dead") throw machine.refusal;
    const ask = () => machine.running.node.panel(method, params);
    if (method !== "input") return ask();
    return new Promise((resolve, reject) => lab.running.clock.input(() => ask().then(resolve, reject)));
  };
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

  const steps = host.lab.then((lab) => new StepRunner(lab));
  const origin = host.lab.then(({ time }) => performance.now() * MILLISECOND - time);

  return {
    ...panelHandlers(panelOf(host)),
    status: async () => host.status,
    follow: (_params, call) => follow(host, call),
    outline: withLab(async (lab) => outlineOf(lab.running.definition, host.outputFolder)),
    clock: withLab(async ({ time }) => ({
      time,
      hostTime: Math.round(performance.now() * MILLISECOND - (await origin)),
    })),
    // While the lab goes down, the mediator would tell of every link as cut.
    network: withLab(({ running }) => running.supervisor.guard(running.network.status())),
    exec: withLab(exec),
    console: withLab(attachConsole),
    capture: withLab(capture),
    packets: withLab(packets),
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
    async steps(_params, call) {
      const runner = await steps;
      return keepSending(runner, () => runner.states, call);
    },
    async runSteps(params) {
      (await steps).start(params);
      return null;
    },
    async stopSteps() {
      (await steps).stop();
      return null;
    },
    web: (address) => host.page.open(address),
    async down() {
      host.down();
      return null;
    },
  };
}
