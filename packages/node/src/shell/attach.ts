import { servesGdb } from "../gdb/server.ts";
import { logMessage } from "../log.ts";
import type { Simulation } from "../simulation.ts";
import { Shell } from "./shell.ts";
import { Target } from "./target.ts";

const shells = new WeakMap<Simulation, Shell>();

/** The shell of a machine that something else owns, such as a lab. It cannot open, rebuild or replug the machine. */
export function shellOf(simulation: Simulation): Shell {
  const known = shells.get(simulation);
  if (known) return known;
  const { machine } = simulation;
  machine.onMessage = logMessage;
  const target = new Target(machine, { touch: () => simulation.status(), wake: () => simulation.wake() });
  simulation.pauseCause = () => ({ reason: target.reason, servesGdb: servesGdb(target) });
  target.onStop(() => simulation.notePause());
  const shell = new Shell({ current: { target, runTicks: 0 } });
  shells.set(simulation, shell);
  return shell;
}
