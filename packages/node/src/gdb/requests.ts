import type { Cpu } from "@simlab/cpu";
import { fromLittleEndian, toLittleEndian } from "../debugger/numbers.ts";
import { cpuOf, registerValue } from "../debugger/processor.ts";
import type { Shell } from "../shell/shell.ts";
import type { Target } from "../shell/target.ts";
import { LONGEST_PACKET } from "./packets.ts";
import { type Action, RunControl, threadOf } from "./run-control.ts";
import type { GdbRegister, TargetDescription } from "./target-description.ts";

const [OK, UNKNOWN, FAULT, INVALID] = ["OK", "", "E0e", "E16"];
const FEATURES = `PacketSize=${LONGEST_PACKET.toString(16)};qXfer:features:read+;QStartNoAckMode+;swbreak+;hwbreak+`;
const OUTPUT_PIECE = /.{1,2048}/g;
/** In a pattern, `%` is a hexadecimal number and `~` is bytes in hexadecimal. */
const PLACEHOLDERS = { "%": "([0-9a-fA-F]{1,16})", "~": "((?:[0-9a-fA-F]{2})*)" };

type Answer = (...groups: string[]) => string | Promise<string>;

const wide = (digits: string): bigint => BigInt(`0x${digits}`);
const narrow = (digits: string): number => Number.parseInt(digits, 16);
const encode = (text: string): string => Buffer.from(text).toString("hex");

/** Answers gdb's packets, one at a time. Each CPU is a thread. */
export class Requests {
  readonly control: RunControl;
  private readonly cpu: Cpu;
  private readonly answers: readonly (readonly [RegExp, Answer])[];
  /** The CPUs whose registers and memory are meant, and that `s` steps. */
  private readonly selected: Record<string, number | undefined> = {};

  /** `send` is for packets that come before an answer. */
  constructor(
    private readonly target: Target,
    private readonly shell: Shell,
    private readonly description: TargetDescription,
    private readonly send: (packet: string) => void,
  ) {
    this.cpu = cpuOf(target.machine);
    this.control = new RunControl(target, (text) => this.print(text));
    this.answers = Object.entries({ ...this.queries(), ...this.accesses(), ...this.runs() }).map(
      ([pattern, answer]) => [
        new RegExp(`^${pattern.replace(/[%~]/g, (mark) => PLACEHOLDERS[mark as "%" | "~"])}$`, "s"),
        answer,
      ],
    );
  }

  async answer(packet: string): Promise<string> {
    this.target.touch();
    for (const [pattern, answer] of this.answers) {
      const match = pattern.exec(packet);
      if (match) return answer(...match.slice(1));
    }
    return UNKNOWN;
  }

  private queries(): Record<string, Answer> {
    const { cpu, control } = this;
    const { xml } = this.description;
    const exists = (thread: string): boolean => cpu.cpus[narrow(thread) - 1] !== undefined;
    return {
      "qSupported.*": () => FEATURES,
      QStartNoAckMode: () => OK,
      "qXfer:features:read:target\\.xml:%,%": (offset, length) => {
        const end = narrow(offset) + narrow(length);
        return (end < xml.length ? "m" : "l") + xml.slice(narrow(offset), end);
      },
      // So that quitting gdb leaves the machine running.
      qAttached: () => "1",
      "\\?": () => control.stopReply,
      qC: () => `QC${threadOf(control.current)}`,
      qfThreadInfo: () => `m${cpu.cpus.map((_, number) => threadOf(number)).join()}`,
      qsThreadInfo: () => "l",
      "qThreadExtraInfo,%": (thread) => {
        const number = narrow(thread) - 1;
        if (!exists(thread)) return INVALID;
        return encode(`CPU ${number}${cpu.withCpu(number, () => cpu.inspector.isHalted) ? ", halted" : ""}`);
      },
      "T%": (thread) => (exists(thread) ? OK : INVALID),
      "H([gc])(-?)%": (purpose, all, thread) => {
        const isAny = all !== "" || narrow(thread) === 0;
        if (!isAny && !exists(thread)) return INVALID;
        this.selected[purpose] = isAny ? undefined : narrow(thread) - 1;
        return OK;
      },
      "qRcmd,~": (line) => this.monitor(Buffer.from(line, "hex").toString()),
    };
  }

  private accesses(): Record<string, Answer> {
    const { cpu } = this;
    const { inspector } = cpu;
    const { registers } = this.description;
    const get = ({ source, bytes }: GdbRegister): string =>
      toLittleEndian(registerValue(cpu, source), bytes).toString("hex");
    const set = (register: GdbRegister | undefined, digits: string): boolean =>
      digits.length === 2 * (register?.bytes ?? -1) &&
      inspector.registers.get(register?.source ?? "")?.set(fromLittleEndian(Buffer.from(digits, "hex"))) === true;
    const write = (address: string, length: string, bytes: Buffer): string => {
      if (bytes.length !== narrow(length)) return INVALID;
      return inspector.write("linear", wide(address), bytes) ? OK : FAULT;
    };
    const answers: Record<string, Answer> = {
      g: () => registers.map(get).join(""),
      "p%": (number) => (registers[narrow(number)] ? get(registers[narrow(number)]) : INVALID),
      "P%=~": (number, digits) => (set(registers[narrow(number)], digits) ? OK : INVALID),
      "G~": (digits) => {
        let end = 0;
        const take = (register: GdbRegister): boolean => {
          end += 2 * register.bytes;
          return set(register, digits.slice(end - 2 * register.bytes, end));
        };
        return registers.every(take) ? OK : INVALID;
      },
      "m%,%": (address, length) =>
        inspector.read("linear", wide(address), Math.min(narrow(length), LONGEST_PACKET / 2)).toString("hex") || FAULT,
      "M%,%:~": (address, length, digits) => write(address, length, Buffer.from(digits, "hex")),
      "X%,%:(.*)": (address, length, data) => write(address, length, Buffer.from(data, "latin1")),
    };
    const onSelected =
      (answer: Answer): Answer =>
      (...groups) =>
        cpu.withCpu(this.selected.g ?? this.control.current, () => answer(...groups));
    return Object.fromEntries(Object.entries(answers).map(([pattern, answer]) => [pattern, onSelected(answer)]));
  }

  private runs(): Record<string, Answer> {
    return {
      "([Zz])([0-4]),%,%": (verb, type, address, length) => {
        this.control.setPoint(Number(type), wide(address), narrow(length), verb === "Z");
        return OK;
      },
      "vCont\\?": () => "vCont;c;C;s;S;r",
      "vCont;(.+)": (list) => this.resume(list),
      c: () => this.resume("c"),
      s: () => this.resume(`s:${threadOf(this.selected.c ?? this.selected.g ?? this.control.current)}`),
    };
  }

  /** A CPU takes the first action that names it, or that names none. Signals mean nothing to a machine. */
  private resume(list: string): Promise<string> | string {
    const pattern = /^([csr])(?:([0-9a-f]+),([0-9a-f]+)|[0-9a-f]{2})?(?::(-?[0-9a-f]+))?$/i;
    const wishes = list.split(";").map((text) => pattern.exec(text));
    const actions = this.cpu.cpus.map((_, number): Action | undefined => {
      const wish = wishes.find((match) => match && [undefined, "-1", "0", threadOf(number)].includes(match[4]));
      if (!wish) return undefined;
      const [, kind, start = "0", end = "0"] = wish;
      return /c/i.test(kind) ? { steps: false } : { steps: true, start: wide(start), end: wide(end) };
    });
    if (wishes.includes(null) || !actions.some(Boolean)) return INVALID;
    this.selected.g = undefined;
    return this.control.resume(actions);
  }

  private print(text: string): void {
    for (const piece of encode(`${text}\n`).match(OUTPUT_PIECE) ?? []) this.send(`O${piece}`);
  }

  private async monitor(line: string): Promise<string> {
    try {
      await this.shell.execute(line || "help", (text) => this.print(text));
      return OK;
    } catch (error) {
      this.print((error as Error).message);
      return INVALID;
    }
  }
}
