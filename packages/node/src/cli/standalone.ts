import { logWarning } from "../log.ts";
import { SkippingPacing, WallClockPacing } from "../run/pacing.ts";
import { Simulation } from "../simulation.ts";
import { type ConsoleOutput, openConsole } from "./console.ts";
import type { Options } from "./options.ts";

const COM1 = 1;

/** Starts one machine, which ends the process when it goes off. */
export async function runStandalone({ machine, console, paced }: Options): Promise<void> {
  let output: ConsoleOutput | undefined;
  const quit = (): void => {
    simulation.stop();
    // The callback comes once all earlier output has been written.
    process.stdout.write("", () => process.exit());
  };
  const simulation = new Simulation(machine, paced ? new WallClockPacing() : new SkippingPacing(), {
    serial: (port, bytes) => port === COM1 && output?.(bytes),
    power(event) {
      if (event === "stop") process.exitCode = 1;
      if (event !== "reset" || machine.onReset === "halt") quit();
    },
    notice: logWarning,
  });
  if (console.kind !== "none") {
    const port = simulation.serialPort(COM1);
    const write = (bytes: Uint8Array): void => simulation.write(COM1, bytes);
    output = await openConsole(console, { write, backlog: () => port.backlog, quit });
  }
  simulation.connect().catch((error: Error) => logWarning(`${error.message}; trying again`));
  simulation.start();
}
