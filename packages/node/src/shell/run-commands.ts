import { parseWhole } from "@simlab/devices";
import { MICROSECOND, NEVER } from "@simlab/machine";
import { type Commands, command } from "./command.ts";
import type { Shell } from "./shell.ts";
import type { Target } from "./target.ts";

const LONGEST_RUN_MICROSECONDS = 10 ** 12;

export function runCommands(shell: Shell): Commands {
  const start = (): Target => {
    const { target, host } = shell;
    target.go(host.current.runTicks || NEVER);
    return target;
  };
  const wait = async (target: Target): Promise<string> => {
    const reason = await target.stopped();
    return reason && `Stopped: ${reason}.`;
  };
  return {
    go: command([], "Runs the machine, and returns when it stops.", () => wait(start())),
    ngo: command([], "Runs the machine, and returns at once.", () => void start()),
    stop: command([], "Stops the machine.", () => shell.host.current.target?.stop()),
    wait: command([], "Returns when the machine has stopped.", () => {
      const { target } = shell.host.current;
      return target?.running ? wait(target) : "";
    }),
    running: command([], "Shows Yes or No.", () => (shell.host.current.target?.running ? "Yes" : "No")),
    reset: command([], "Resets the machine, or turns it on again. RAM and drives keep their contents.", () => {
      const { target } = shell;
      const { running } = target;
      target.machine.powerOn();
      if (target.running && !running) target.go();
    }),
    runTimeDuration: command(
      ["MICROSECONDS"],
      "Makes every later go and ngo stop after this much machine time. 0 lifts the limit.",
      (time) => {
        shell.host.current.runTicks = parseWhole(time, 0, LONGEST_RUN_MICROSECONDS, "The duration") * MICROSECOND;
      },
    ),
    getRunTimeDuration: command([], "Shows that limit, in nanoseconds.", () => shell.host.current.runTicks),
    getTime: command([], "Shows the machine's time, in nanoseconds.", () => shell.target.machine.now),
  };
}
