import { EventEmitter } from "node:events";
import { quoted, suggestion } from "@simlab/input";
import { MILLISECOND } from "../duration.ts";
import { BadInput, Failure } from "../errors.ts";
import { blockingMachine, untilBlocked } from "../run/automation.ts";
import type { RunningLab } from "../run/running-lab.ts";
import type { Frame, LabState } from "./api.ts";
import { LiveMachine } from "./live-machine.ts";

/** A lab that has come up, and now runs in step with the host's clock until it is paused. */
export class LiveLab extends EventEmitter<{ change: [] }> {
  private readonly machines = new Map<string, LiveMachine>();
  private brokeAt: Frame | undefined;
  /** Outside lockstep the lab has no one clock, so its time is the host's, less the pauses. */
  private stopwatch: { time: number; runningSince?: number };

  constructor(
    readonly name: string,
    readonly running: RunningLab,
    private readonly report: (message: string) => void,
  ) {
    super();
    this.setMaxListeners(0);
    for (const [key, machine] of running.machines) {
      const live = new LiveMachine(machine, running, report).on("change", () => this.emit("change"));
      this.machines.set(key, live);
    }
    this.stopwatch = { time: running.clock.now, runningSince: running.clock.isPaused ? undefined : performance.now() };
    running.clock.followWallClock();
  }

  get time(): number {
    const { clock } = this.running;
    if (clock.deterministic) return clock.now;
    const { time, runningSince } = this.stopwatch;
    return runningSince === undefined ? time : time + Math.round((performance.now() - runningSince) * MILLISECOND);
  }

  get status(): LabState {
    const { clock, definition } = this.running;
    return {
      name: this.name,
      state: clock.isPaused ? "paused" : "running",
      lockstep: clock.deterministic,
      time: this.time,
      brokeAt: this.brokeAt,
      machines: [...this.machines.values()].map(({ status }) => status),
      domains: Object.keys(definition.domains),
    };
  }

  machine(name: string): LiveMachine {
    const machine = this.machines.get(name);
    if (!machine) throw this.unknown("machine", name, [...this.machines.keys()]);
    return machine;
  }

  requireName(kind: "domain" | "link", name: string): void {
    const { domains, machines } = this.running.definition;
    const known =
      kind === "domain" ? Object.keys(domains) : machines.flatMap(({ nics }) => nics.map(({ link }) => link));
    if (!known.includes(name)) throw this.unknown(kind, name, known);
  }

  /** For work that needs all machines at one instant. */
  requireNoneStopped(): void {
    const machine = blockingMachine(this.running);
    if (machine) throw this.machine(machine.definition.name).refusal;
  }

  /** For work that could only hang in a paused lab. */
  requireRunning(): void {
    this.requireNoneStopped();
    if (!this.running.clock.isPaused) return;
    throw new Failure(`lab "${this.name}" is paused. "simlab resume ${this.name}" lets it go on.`);
  }

  /** Resolves when every machine is still. */
  async pause(frame?: Frame): Promise<void> {
    this.brokeAt = frame ?? this.brokeAt;
    this.stopwatch = { time: this.time };
    await untilBlocked(this.running, this.running.clock.pause());
    this.report(frame ? "Paused at a frame" : "Paused");
    this.emit("change");
  }

  resume(): void {
    if (!this.running.clock.isPaused) return;
    this.brokeAt = undefined;
    this.stopwatch = { time: this.time, runningSince: performance.now() };
    this.running.clock.resume();
    this.report("Resumed");
    this.emit("change");
  }

  private unknown(kind: string, name: string, known: string[]): BadInput {
    const listing = known.length > 0 ? ` It has ${known.join(", ")}.` : "";
    return new BadInput(`lab "${this.name}" has no ${kind} ${quoted(name)}.${suggestion(name, known) || listing}`);
  }
}
