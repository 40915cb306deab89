import { type Machine, MICROSECOND } from "@simlab/machine";
import type { RunnableMachine } from "../run/runner.ts";
import { Hub } from "./hub.ts";

const DEFAULT_QUANTUM = 100 * MICROSECOND;

/**
 * The machines of one process, as one thing to run. Those that are running take turns of a quantum on a common clock,
 * and frames cross between turns, so what they see of each other does not depend on how that clock is sliced.
 */
export class Cluster implements RunnableMachine {
  now = 0;
  quantum = DEFAULT_QUANTUM;
  /** Set when a machine stops, so that whoever waits for that finds the others where they were then. */
  paused = false;
  readonly hub = new Hub(() => this.endOfTurn(this.now + (this.turn ? this.turn.machine.now - this.turn.start : 0)));
  readonly machines = new Set<Machine>();
  private turn: { machine: Machine; start: number } | undefined;

  get on(): boolean {
    return this.running().length > 0;
  }

  get idle(): boolean {
    return this.running().every(({ idle }) => idle);
  }

  get clock(): { nextEvent: number } {
    const events = this.running().map(({ clock, now }) => clock.nextEvent - now + this.now);
    return { nextEvent: Math.min(this.hub.nextDelivery, ...events) };
  }

  runUntil(time: number): void {
    do this.step(this.idle ? Math.min(time, this.clock.nextEvent) : Math.min(time, this.endOfTurn(this.now)));
    while (this.on && !this.paused && this.now < time);
  }

  runWhileBusy(time: number): void {
    const running = this.running();
    if (running.length === 1 && !this.hub.joinsMachines) {
      // With nobody to hear from, it needs no turns.
      const [machine] = running;
      const start = machine.now;
      machine.runWhileBusy(start + time - this.now);
      this.reach(this.now + machine.now - start);
    } else {
      while (this.now < time && !this.paused && !this.idle) this.step(Math.min(time, this.endOfTurn(this.now)));
    }
  }

  private endOfTurn(time: number): number {
    return (Math.floor(time / this.quantum) + 1) * this.quantum;
  }

  private step(time: number): void {
    const ticks = Math.max(time - this.now, 0);
    for (const machine of this.running()) {
      this.turn = { machine, start: machine.now };
      machine.runUntil(machine.now + ticks);
      this.paused ||= machine.paused || !machine.on;
    }
    this.reach(this.now + ticks);
  }

  private reach(time: number): void {
    this.turn = undefined;
    this.now = time;
    this.hub.deliver(time);
  }

  private running(): Machine[] {
    return [...this.machines].filter(({ on, paused }) => on && !paused);
  }
}
