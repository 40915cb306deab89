import { createHash } from "node:crypto";
import { driveActivity, encodePng } from "@simlab/devices";
import { InputError, type Machine } from "@simlab/machine";
import { debuggerOf } from "../debugger/extension.ts";
import { cpuOf } from "../debugger/processor.ts";
import type { Shell } from "../shell/shell.ts";
import type { Target } from "../shell/target.ts";
import type { PanelMethod, PanelParams, PanelResult } from "./api.ts";
import { devicesOf } from "./devices.ts";
import { processorOf } from "./processor.ts";
import type { ScreenView, Statistics } from "./views.ts";

const has = ({ devices }: Machine, type: string): boolean => devices.some(({ typeName }) => typeName === type);

function statisticsOf(machine: Machine): Statistics {
  const { statistics, instructions } = cpuOf(machine);
  const { read, written } = driveActivity(machine);
  return {
    time: machine.now,
    instructions,
    translations: statistics.regions,
    invalidations: statistics.invalidations,
    exceptions: statistics.exceptions,
    interrupts: statistics.interrupts,
    portAccesses: machine.traffic.counts.ports,
    mmioAccesses: machine.traffic.counts.memory,
    diskRead: read,
    diskWritten: written,
    postCodes: has(machine, "port80") ? machine.command("port80.getCodes").split(" ").filter(Boolean) : undefined,
  };
}

function screenOf({ devices }: Machine, known: string | undefined): ScreenView {
  const display = devices.find(({ device }) => device.display)?.device.display;
  if (!display) return { kind: "none" };
  const frame = display.frame();
  const { width, height, pixels } = frame;
  const signature = createHash("sha1").update(`${width}x${height}\n`).update(pixels).digest("hex");
  if (signature === known) return { kind: "unchanged" };
  return { kind: "picture", signature, width, height, png: encodePng(frame).toString("base64"), text: display.text() };
}

function enter(machine: Machine, { events }: PanelParams<"input">): null {
  if (!has(machine, "keyboard")) throw new InputError("This machine has no keyboard or mouse.");
  for (const event of events) {
    if (event.kind === "keys") machine.command("keyboard.scanCodes", ...event.codes.map((code) => code.toString(16)));
    else if (event.kind === "move") machine.command("keyboard.mouseMove", `${event.right}`, `${event.down}`);
    else machine.command(`keyboard.mouse${event.button}${event.isDown ? "Down" : "Up"}`);
  }
  return null;
}

const ANSWERS: {
  [Name in PanelMethod]: (target: Target, params: PanelParams<Name>, shell: Shell) => PanelResult<Name>;
} = {
  statistics: ({ machine }) => statisticsOf(machine),
  devices: ({ machine }) => devicesOf(machine),
  screen: ({ machine }, { known }) => screenOf(machine, known),
  processor: (target, params, shell) => processorOf(debuggerOf(target, shell), params),
  input: ({ machine }, params) => enter(machine, params),
};

/** For the shell's current machine. Unlike a command, it does not turn on one that has never been on. */
export function answerPanel<Name extends PanelMethod>(
  shell: Shell,
  method: Name,
  params: PanelParams<Name>,
): PanelResult<Name> {
  const { target } = shell.host.current;
  if (!target) throw new InputError("No machine is open. Use shell.open or shell.new.");
  target.touch();
  return ANSWERS[method](target, params, shell);
}
