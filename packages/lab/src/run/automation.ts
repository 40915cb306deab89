import { Failure } from "../errors.ts";
import type { RunningMachine } from "./machine.ts";
import type { RunningLab } from "./running-lab.ts";

/** A machine that its own shell or debugger has stopped. A lab in lockstep cannot be held before it goes on. */
export function blockingMachine({ clock, machines }: RunningLab): RunningMachine | undefined {
  return clock.deterministic ? [...machines.values()].find(({ node }) => node.isPaused) : undefined;
}

/** In a run only gdb can let a stopped machine go on. Without it, the lab would wait for ever. */
export function failWhenStopped({ machines, supervisor }: RunningLab): void {
  for (const [name, { node }] of machines) {
    node.on("paused", ({ reason, servesGdb }) => {
      if (!node.isPaused || servesGdb) return;
      const what = `machine "${name}" is stopped${reason && ` (${reason})`}, so the run cannot go on`;
      supervisor.fail(new Failure(`${what}. To look at it there, use "simlab up", or first a step "sim: shell.gdb"`));
    });
  }
}

/** Settles as `work` does, or resolves as soon as there is a blocking machine. */
export async function untilBlocked(lab: RunningLab, work: Promise<unknown>): Promise<void> {
  const nodes = [...lab.machines.values()].map(({ node }) => node.setMaxListeners(0));
  let check = (): void => {};
  const blocked = new Promise<void>((resolve) => {
    check = () => blockingMachine(lab) && resolve();
  });
  for (const node of nodes) node.on("paused", check);
  check();
  await Promise.race([work, blocked]).finally(() => {
    for (const node of nodes) node.off("paused", check);
  });
}

/**
 * Gives a line to a machine's automation shell while the lab stands still. It resolves once the line has begun,
 * and the lab is free again by then, because a command such as `shell.go` ends only after the machine has run.
 */
export async function beginCommand(
  lab: RunningLab,
  machine: RunningMachine,
  line: string,
): Promise<{ text: Promise<string> }> {
  // A node loads its shell at the first line, and would answer `catchUp` meanwhile.
  await machine.node.command("");
  let text: Promise<string> | undefined;
  const begin = async (): Promise<{ text: Promise<string> }> => {
    text ??= machine.node.command(line);
    // The caller will look at a failure, but later.
    text.catch(() => {});
    await machine.catchUp();
    return { text };
  };
  await untilBlocked(lab, lab.clock.hold(begin));
  return begin();
}
