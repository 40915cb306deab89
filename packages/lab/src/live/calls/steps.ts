import { EventEmitter } from "node:events";
import { stripVTControlCharacters } from "node:util";
import { BadInput, Failure, messageOf } from "../../errors.ts";
import { runStep } from "../../run/run-lab.ts";
import type { CheckedParams, StepState } from "../api.ts";
import type { LiveLab } from "../live-lab.ts";

const KEPT_OUTPUT_CHARACTERS = 16 << 10;

/** Without colour codes, since it is not shown in a terminal. */
const ending = (text: string): string =>
  stripVTControlCharacters(text.length > KEPT_OUTPUT_CHARACTERS ? `…${text.slice(-KEPT_OUTPUT_CHARACTERS)}` : text);

/** The steps of a lab that stays up, with the latest result of each. A run outlasts the client that began it. */
export class StepRunner extends EventEmitter<{ change: [] }> {
  readonly states: StepState[];
  private run: AbortController | undefined;

  constructor(private readonly lab: LiveLab) {
    super();
    this.setMaxListeners(0);
    this.states = lab.running.definition.steps.map(({ title, machine }) => ({ title, machine, state: "idle" }));
  }

  /** In order, up to the first failure. */
  start({ first = 0, count = Infinity }: CheckedParams<"runSteps">): void {
    if (first >= this.states.length) throw new BadInput(`lab "${this.lab.name}" has no step ${first + 1}`);
    if (this.run) throw new Failure("steps are running already");
    this.lab.requireRunning();
    const indices = [...this.states.keys()].slice(first, first + count);
    for (const index of indices) this.set(index, { state: "queued" });
    this.run = new AbortController();
    void this.perform(indices, this.run.signal);
  }

  /** Kills the present step's command. A save or a restart that has begun is completed. */
  stop(): void {
    this.run?.abort();
    this.run = undefined;
    for (const [index, { state }] of this.states.entries()) {
      if (state === "queued" || state === "running") this.set(index, { state: "idle" });
    }
  }

  private async perform(indices: number[], signal: AbortSignal): Promise<void> {
    for (const index of indices) {
      this.set(index, { state: "running" });
      const outcome = await this.attempt(index, signal).catch(
        (error) => ({ state: "failed", error: messageOf(error) }) as const,
      );
      if (signal.aborted) return;
      this.set(index, outcome);
      if (outcome.state === "failed") break;
    }
    this.stop();
  }

  private async attempt(index: number, signal: AbortSignal): Promise<Omit<StepState, "title">> {
    const { lab } = this;
    const step = lab.running.definition.steps[index];
    const machine = step.machine === undefined ? undefined : lab.machine(step.machine);
    if (machine && step.needsAgent && machine.state !== "running") throw machine.refusal;
    const { ok, exit, output, error, seconds, labSeconds } = await runStep(step, lab.running, signal);
    return { state: ok ? "passed" : "failed", exit, output: ending(output), error, seconds, labSeconds };
  }

  private set(index: number, change: Omit<StepState, "title">): void {
    const { title, machine } = this.states[index];
    this.states[index] = { title, machine, ...change };
    this.emit("change");
  }
}
