import { z } from "zod";
import { formatDuration, MILLISECOND, MINUTE } from "../duration.ts";
import { command, duration, parsed } from "../file/values.ts";
import { setUpRebooted } from "../run/machine-setup.ts";
import type { RunningLab } from "../run/running-lab.ts";
import { expectationShape, judgeOutput } from "./expectation.ts";
import type { Step, StepOutcome } from "./step.ts";

export const DEFAULT_TIMEOUT = 5 * MINUTE;
const RETRY_INTERVAL = 250 * MILLISECOND;
const HIGHEST_STATUS = 255;

const exitWord = parsed("a number, nonzero or any", (text) =>
  (["nonzero", "any"] as const).find((word) => word === text.toLowerCase()),
);

const schema = z.strictObject({
  run: command,
  machine: z.string(),
  exit: z.union([z.int().min(0).max(HIGHEST_STATUS), exitWord]).optional(),
  ...expectationShape,
  timeout: duration.optional(),
  retry: duration.optional(),
});
type Settings = z.infer<typeof schema>;

function judge({ exit = 0, ...expectation }: Settings, status: number, output: Buffer): string | undefined {
  const statusFits = exit === "any" || (exit === "nonzero" ? status !== 0 : status === exit);
  if (!statusFits) return `the exit status is ${status}, but should be ${exit}`;
  return judgeOutput(expectation, output);
}

async function attempt(settings: Settings, lab: RunningLab, signal?: AbortSignal): Promise<StepOutcome> {
  const machine = lab.machine(settings.machine);
  await setUpRebooted(lab, machine);
  signal?.throwIfAborted();
  const job = machine.agent.start(settings.run);
  const kill = (): void => machine.agent.stop(job);
  signal?.addEventListener("abort", kill);
  const result = await machine
    .finish(job, settings.timeout ?? DEFAULT_TIMEOUT)
    .finally(() => signal?.removeEventListener("abort", kill));
  return result.exit === undefined ? result : { ...result, error: judge(settings, result.exit, result.output) };
}

export const runStep = schema.transform(
  (settings): Step => ({
    title: settings.run,
    machine: settings.machine,
    needsAgent: true,
    async run(lab, signal) {
      const { retry = 0 } = settings;
      const machine = lab.machine(settings.machine);
      const end = lab.clock.now + retry;
      for (let tries = 1; ; tries++) {
        const outcome = await attempt(settings, lab, signal);
        if (outcome.error === undefined || retry === 0 || machine.isOff) return outcome;
        if (lab.clock.now >= end) {
          const effort = `${tries} ${tries === 1 ? "try" : "tries"} in ${formatDuration(retry)}`;
          return { ...outcome, error: `${outcome.error} (after ${effort})` };
        }
        await lab.clock.pass(Math.min(RETRY_INTERVAL, end - lab.clock.now), { machine, until: () => false });
      }
    },
  }),
);
