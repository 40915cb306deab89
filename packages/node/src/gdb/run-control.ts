import type { Cpu } from "@simlab/cpu";
import { hex } from "../debugger/numbers.ts";
import { cpuOf } from "../debugger/processor.ts";
import { watchMemory } from "../debugger/watch.ts";
import type { Target } from "../shell/target.ts";

const SIGNAL = { INTERRUPT: "02", TRAP: "05" };
export const EXITED = "W00";
export const STOPPED_BY_GDB = "gdb stopped it";
/** By the type in a Z packet: the word for it in a stop reply, and the accesses that it watches. */
const POINTS = [
  { word: "swbreak" },
  { word: "hwbreak" },
  { word: "watch", reads: false, writes: true },
  { word: "rwatch", reads: true, writes: false },
  { word: "awatch", reads: true, writes: true },
];

/** What gdb wants of one CPU. A step goes on while RIP stays in the range. */
export type Action = { readonly steps: false } | { readonly steps: true; readonly start: bigint; readonly end: bigint };

/** Threads count from 1. */
export const threadOf = (cpu: number): string => hex(cpu + 1);

/** gdb's breakpoints, and its runs from one stop to the next. */
export class RunControl {
  /** The CPU that last stopped. */
  current: number;
  private readonly cpu: Cpu;
  private readonly points = new Map<string, () => void>();
  /** By CPU, while gdb waits for a stop. */
  private actions: readonly (Action | undefined)[] = [];
  private cause: string | undefined;

  /** `print` shows text on gdb's console. */
  constructor(
    private readonly target: Target,
    private readonly print: (text: string) => void,
  ) {
    this.cpu = cpuOf(target.machine);
    this.current = this.cpu.activeCpu;
  }

  get stopReply(): string {
    return this.target.machine.isOff ? EXITED : `T${SIGNAL.TRAP}thread:${threadOf(this.current)};`;
  }

  /** Neither kind of breakpoint changes the guest's memory. */
  setPoint(type: number, start: bigint, length: number, present: boolean): void {
    const key = `${type} ${start} ${length}`;
    this.points.get(key)?.();
    this.points.delete(key);
    if (present) this.points.set(key, this.arm(type, start, length));
  }

  clear(): void {
    for (const remove of this.points.values()) remove();
    this.points.clear();
  }

  /**
   * Gives the stop reply. CPUs with no action take their turns too, since the guest could tell if they did not, but
   * gdb is not ready for them to stop.
   */
  async resume(actions: readonly (Action | undefined)[]): Promise<string> {
    const { cpu, target } = this;
    if (target.machine.isOff) return EXITED;
    this.actions = actions;
    this.cause = undefined;
    const steps = actions.some((action) => action?.steps);
    const remove = steps ? cpu.inspector.observe({ advanced: () => this.stepped() }) : undefined;
    target.go();
    const reason = await target.stopped();
    remove?.();
    this.actions = [];
    if (target.machine.isOff) return EXITED;
    if (this.cause !== undefined) return this.stopReply + this.cause;
    this.current = actions[cpu.activeCpu] ? cpu.activeCpu : actions.findIndex(Boolean);
    // Such as a triple fault, or a breakpoint of the built-in debugger.
    if (reason && reason !== STOPPED_BY_GDB) {
      this.print(`Stopped: ${reason}.`);
      return this.stopReply;
    }
    return `T${SIGNAL.INTERRUPT}thread:${threadOf(this.current)};`;
  }

  private arm(type: number, start: bigint, length: number): () => void {
    const { word, reads, writes } = POINTS[type];
    if (reads === undefined) {
      // Where the code segment has a base, gdb would take the breakpoint for a stale one and go on.
      const arrived = (): void => this.trap(this.cpu.getRegister("rip") === start ? `${word}:;` : "");
      return this.cpu.inspector.observe({ breakpoint: start, arrived });
    }
    return watchMemory(this.target.machine, { space: "linear", start, length, reads, writes }, ({ address }) =>
      this.trap(`${word}:${hex(address)};`),
    );
  }

  private stepped(): void {
    const action = this.actions[this.cpu.activeCpu];
    const rip = this.cpu.getRegister("rip");
    if (action?.steps && (rip < action.start || rip >= action.end)) this.trap("");
  }

  private trap(cause: string): void {
    if (!this.actions[this.cpu.activeCpu] || this.cause !== undefined) return;
    this.cause = cause;
    this.current = this.cpu.activeCpu;
    this.target.stop(STOPPED_BY_GDB);
  }
}
