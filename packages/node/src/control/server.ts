import { adapterName, saveMachine } from "@simlab/machine";
import { logWarning } from "../log.ts";
import { WallClockPacing } from "../run/pacing.ts";
import { Simulation } from "../simulation.ts";
import type {
  LauncherMessage,
  MachineDescription,
  NodeMessage,
  NodeRequest,
  NodeStatus,
  SavedOrigin,
} from "./protocol.ts";

function send(message: NodeMessage, then?: () => void): void {
  // With a callback, a channel that has closed is no exception. `disconnect` deals with it.
  process.send?.(message, () => then?.());
}

async function plugIn(simulation: Simulation, macs: readonly string[] = []): Promise<void> {
  for (const [index, mac] of macs.entries())
    simulation.machine.device(adapterName(index))?.commands?.setMACAddress.run(mac);
  await simulation.connect();
  simulation.start();
}

/** The node's end of the control protocol, on the IPC channel to its parent. */
export function serveLauncher(): void {
  let simulation: Simulation | undefined;

  function load(description: MachineDescription, from?: SavedOrigin): void {
    if (simulation) throw new Error("The node already has a machine.");
    // Even with no link: skipping idle time would run out a launcher's timeouts while it was still asking.
    simulation = new Simulation(
      description,
      new WallClockPacing(),
      {
        serial: (port, bytes, time) => send({ kind: "serial", port, bytes, time }),
        power: (kind, time) => send({ kind, time }),
        poweredOn: (time) => send({ kind: "powerOn", time }),
        paused: (isPaused, cause) => send({ kind: "paused", isPaused, cause }),
        notice: logWarning,
      },
      from,
    );
  }

  async function answer(request: NodeRequest): Promise<NodeStatus> {
    if (request.kind === "start") load(request.machine);
    if (request.kind === "load") load(request.machine, request.from);
    const current = simulation;
    if (!current) throw new Error("The node has no machine.");
    if (request.kind === "start") await plugIn(current);
    if (request.kind === "plugIn") await plugIn(current, request.macs);
    if (request.kind === "bootAlone") await current.bootAlone(request.cues, request.limit);
    if (request.kind === "save") saveMachine(request.file, current.machine, request.options);
    if (request.kind === "write") current.write(request.port, request.bytes);
    if (request.kind === "powerCycle") current.powerCycle();
    if (request.kind === "cues") current.setCues(request.cues);
    if (request.kind === "freeze") current.freeze();
    if (request.kind === "thaw") current.start();
    if (request.kind === "stop") current.stop();
    if (request.kind === "command") {
      const { shellOf } = await import("../shell/attach.ts");
      const output = await shellOf(current).capture(request.line);
      current.notePause();
      return { ...current.status(), output };
    }
    if (request.kind === "panel") {
      const [{ shellOf }, { answerPanel }] = await Promise.all([
        import("../shell/attach.ts"),
        import("../panel/panel.ts"),
      ]);
      return { view: answerPanel(shellOf(current), request.method, request.params), ...current.status() };
    }
    if (request.kind !== "alarm") return current.status();
    return new Promise((resolve) => current.alarm(request.time, () => resolve(current.status())));
  }

  // The kernel closes the channel however the launcher ends, and a slice is never long in noticing.
  process.on("disconnect", () => process.exit());
  if (!process.connected) process.exit();
  process.on("message", ({ id, request }: LauncherMessage) => {
    const then = request.kind === "stop" ? () => process.exit() : undefined;
    answer(request).then(
      (status) => send({ kind: "reply", id, status }, then),
      (error: Error) => send({ kind: "failure", id, message: error.message }, then),
    );
  });
}
