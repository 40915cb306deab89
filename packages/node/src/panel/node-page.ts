// `simlab-node --web`: the page of the shell's current machine.
import { InputError, MILLISECOND } from "@simlab/machine";
import { parseListenAddress, serveWeb, WebError } from "@simlab/web";
import { z } from "zod";
import type { Windows } from "../cli/windows.ts";
import { CallSession, type HandlersOf, type ServedCall, untilEnd, WentDown } from "../control/call-session.ts";
import { installedPath } from "../installation.ts";
import { logWarning } from "../log.ts";
import type { Workbench } from "../workbench/workbench.ts";
import { consoleSender, MACHINE_REQUESTS, type MachineAnswers, type NodeState, panelHandlers } from "./api.ts";
import { answerPanel } from "./panel.ts";

/** Commands, gdb and the guest all change the state, and none of them tells. */
const LOOK_MILLISECONDS = 100;

const REQUESTS = { ...MACHINE_REQUESTS, follow: { params: z.strictObject({}) } };
type Handlers = HandlersOf<typeof REQUESTS, MachineAnswers & { follow: { output: NodeState } }>;

function stateOf(bench: Workbench): NodeState {
  const { number, target, settings } = bench.current;
  if (!target || !settings.windows.gui) return { node: null };
  const { on, stopReason } = target.machine;
  const isStopped = on || stopReason !== "" || target.machine.now === 0;
  return { node: { name: `machine ${number}`, state: target.running ? "running" : isStopped ? "stopped" : "off" } };
}

function follow(bench: Workbench, call: ServedCall<never, NodeState>): Promise<null> {
  let sent = "";
  const look = (): void => {
    if (bench.ended || call.peer.backlog > 0) return;
    const state = stateOf(bench);
    if (JSON.stringify(state) !== sent) call.send(state);
    sent = JSON.stringify(state);
  };
  const timer = setInterval(look, LOOK_MILLISECONDS);
  call.onEnd(() => clearInterval(timer));
  look();
  return untilEnd(call);
}

function attachConsole(bench: Workbench, call: Parameters<Handlers["console"]>[1]): Promise<null> {
  const {
    serialCables: [cable],
    settings,
  } = bench.current;
  const show = consoleSender(call);
  show(cable.tap.recent);
  cable.tap.listeners.add(show);
  call.onEnd(() => cable.tap.listeners.delete(show));
  call.onInput(
    (input) => input.kind === "data" && settings.windows.input && cable.write(Buffer.from(input.bytes, "base64")),
  );
  return untilEnd(call);
}

function handlersFor(bench: Workbench): Handlers {
  const started = performance.now();
  const windows = (): Windows => bench.current.settings.windows;
  return {
    ...panelHandlers(async (method, params) => answerPanel(bench.shell, method, params)),
    screen: async (params) => (windows().vga ? answerPanel(bench.shell, "screen", params) : { kind: "none" }),
    async input(params) {
      if (!windows().input) throw new InputError("-d keeps the keys and the mouse from this machine.");
      return answerPanel(bench.shell, "input", params);
    },
    follow: async (_params, call) => follow(bench, call),
    console: async (_params, call) => attachConsole(bench, call),
    command: async ({ line }) => ({ text: await bench.shell.capture(line) }),
    async restart() {
      await bench.shell.run(["shell.reset"]);
      bench.shell.target.go();
      return null;
    },
    async clock() {
      bench.touch();
      const hostTime = Math.round((performance.now() - started) * MILLISECOND);
      return { time: bench.current.target?.machine.now ?? 0, hostTime };
    },
  };
}

/** Prints the address. The result ends the server. */
export async function servePage(bench: Workbench, where: string): Promise<() => Promise<void>> {
  const address = parseListenAddress(where);
  if (!address) throw new InputError(`--web takes a port or HOST:PORT, not "${where}".`);
  const handlers = handlersFor(bench);
  const server = await serveWeb({
    address,
    folder: installedPath("dist/web"),
    open: (peer) => new CallSession(REQUESTS, handlers, peer),
  }).catch((error: unknown) => {
    throw error instanceof WebError ? new InputError(`--web: ${error.message}.`) : error;
  });
  bench.hasPage = true;
  if (server.warning) logWarning(server.warning);
  process.stderr.write(`The machine's page is at ${server.url}\n`);
  return () => server.close(new WentDown("simlab-node has ended"));
}
