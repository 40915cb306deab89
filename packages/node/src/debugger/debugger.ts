import type { Cpu, Observer } from "@simlab/cpu";
import { InputError, NEVER } from "@simlab/machine";
import type { Shell } from "../shell/shell.ts";
import type { Target } from "../shell/target.ts";
import { BREAKPOINT_COMMANDS } from "./breakpoint-commands.ts";
import { Breakpoints } from "./breakpoints.ts";
import type { DebugCommand } from "./command.ts";
import { DEVICE_COMMANDS } from "./device-commands.ts";
import { History } from "./history.ts";
import { MEMORY_COMMANDS } from "./memory-commands.ts";
import { Operands, type Place } from "./operands.ts";
import { cpuOf } from "./processor.ts";
import { REGISTER_COMMANDS, showState } from "./register-commands.ts";
import { RUN_COMMANDS } from "./run-commands.ts";
import { SYMBOL_COMMANDS } from "./symbol-commands.ts";
import type { SymbolTable } from "./symbols.ts";

const KEPT_MESSAGES = 100;
const ORIGIN: Place = { space: "physical", address: 0n };

export const DEBUG_COMMANDS: readonly DebugCommand[] = [
  ...RUN_COMMANDS,
  ...BREAKPOINT_COMMANDS,
  ...REGISTER_COMMANDS,
  ...MEMORY_COMMANDS,
  ...DEVICE_COMMANDS,
  ...SYMBOL_COMMANDS,
  {
    name: "v",
    syntax: "v",
    summary: "Describes the processor.",
    run: ({ cpu, attached }) => `simlab AMD64 processor, family 0Fh: CPU ${attached} of ${cpu.cpus.length}`,
  },
  { name: "\\?", syntax: "?", summary: "Lists these commands.", run: () => help() },
];

function help(): string {
  const width = Math.max(...DEBUG_COMMANDS.map(({ syntax }) => syntax.length));
  return DEBUG_COMMANDS.map(({ syntax, summary }) => `${syntax.padEnd(width)}  ${summary}`).join("\n");
}

/** One machine's debugger: its command line, and what that remembers. */
export class Debugger {
  readonly cpu: Cpu;
  readonly breakpoints = new Breakpoints((reason) => this.stop(reason));
  readonly history: History;
  /** Why the machine stopped, each time since they were last taken. */
  readonly messages: string[] = [];
  attached = 0;
  symbolPath: readonly string[] = [];
  /** The size of the values that were last dumped or written. */
  unit = 1;
  dumped = { start: ORIGIN, next: ORIGIN };
  listed: { readonly from: bigint; readonly next: Place } | undefined;
  private isOn = false;
  private previous = "";
  private departure: { readonly time: number; readonly address: bigint } | undefined;

  constructor(
    readonly target: Target,
    private readonly shell: Shell,
    readonly symbols: SymbolTable,
  ) {
    this.cpu = cpuOf(target.machine);
    this.history = new History(this.cpu);
  }

  get enabled(): boolean {
    return this.isOn;
  }

  /** Whether the active CPU is still where a command set it going, so that a breakpoint there must let it pass. */
  get isLeaving(): boolean {
    return this.departure?.time === this.cpu.now && this.departure.address === this.cpu.inspector.codeAddress;
  }

  enable(on: boolean): void {
    if (on === this.isOn) return;
    this.isOn = on;
    this.breakpoints.suspend(!on);
    if (!on) this.history.turn(false);
  }

  /** An empty line repeats the last one, and a dump or a listing then goes on. */
  async execute(typed: string): Promise<string> {
    const line = typed.trim() || this.previous;
    if (!line) return "";
    if (line.startsWith("*")) return this.shell.capture(line.slice(1));
    const [word] = line.split(/\s/);
    for (const { name, run } of DEBUG_COMMANDS) {
      const match = new RegExp(`^(?:${name})$`).exec(word.toLowerCase());
      if (!match) continue;
      this.enable(true);
      this.previous = /^(d.?|u)$/i.test(word) ? word : line;
      const output = this.onAttached(() => run(this, this.operands(line.slice(word.length)), match[1] ?? ""));
      return String((await output) ?? "");
    }
    throw new InputError(`The debugger has no command "${word}". ? lists those that it has.`);
  }

  operands(text: string): Operands {
    return new Operands(text, this.cpu, this.symbols);
  }

  onAttached<Result>(use: () => Result): Result {
    return this.cpu.withCpu(this.attached, use);
  }

  /** Runs with one more observer until the machine stops, for whatever reason, and says where it is then. */
  async run(observer: Observer): Promise<string> {
    const { cpu, target } = this;
    this.departure = { time: cpu.now, address: cpu.inspector.codeAddress };
    target.go(this.shell.host.current.runTicks || NEVER);
    const remove = cpu.inspector.observe(observer);
    const reason = await target.stopped();
    remove();
    if (target.machine.stopReason) this.attached = cpu.activeCpu;
    const state = target.machine.isOff ? [] : [this.onAttached(() => showState(this))];
    return [...(reason ? [`Stopped: ${reason}.`] : []), ...state].join("\n");
  }

  /** From an observer. The debugger turns to the CPU that caused it. */
  stop(cause: string): void {
    const { cpu, target } = this;
    if (!target.running) return;
    this.attached = cpu.activeCpu;
    const reason = cause && cpu.cpus.length > 1 ? `${cause}, on CPU ${cpu.activeCpu}` : cause;
    if (reason && this.messages.push(reason) > KEPT_MESSAGES) this.messages.shift();
    target.stop(reason);
  }
}
