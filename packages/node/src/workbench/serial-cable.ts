import { homedir } from "node:os";
import { join } from "node:path";
import { parseWhole } from "@simlab/devices";
import { InputError, MICROSECOND, SECOND, type SerialPort } from "@simlab/machine";
import {
  type ConsoleOutput,
  type ConsoleTarget,
  describeConsole,
  openConsole,
  parseConsoleTarget,
} from "../cli/console.ts";
import { Failure } from "../cli/exit-status.ts";
import { writeGuestOutput } from "../cli/standard-output.ts";
import { SerialOutput } from "../run/serial-output.ts";
import { type Commands, command, sameName } from "../shell/command.ts";
import type { Target } from "../shell/target.ts";
import { refuseForm } from "../shell/unsupported.ts";
import { Transcript } from "../transcript.ts";
import { SerialTap } from "./serial-tap.ts";

const DEFAULT_PATIENCE = 60 * SECOND;
const LONGEST_WAIT_MICROSECONDS = 10 ** 12;
const ESCAPES: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t", e: "\x1b", "\\": "\\" };

const withEscapes = (text: string): string =>
  text.replace(/\\(?:x([0-7][0-9a-fA-F])|([nrte\\]))/g, (_, hex, letter) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : ESCAPES[letter],
  );

/** Undefined if the machine stops first, or `ticks` pass. */
function runUntilText(
  transcript: Transcript,
  pattern: string | RegExp,
  target: Target,
  ticks: number,
): Promise<string | undefined> {
  const wasRunning = target.running;
  if (!wasRunning) target.go();
  return new Promise((resolve) => {
    const finish = (text?: string): void => {
      transcript.listeners.delete(look);
      for (const remove of watches) remove();
      if (!wasRunning) target.stop();
      resolve(text);
    };
    const look = (): void => {
      const text = transcript.take(pattern);
      if (text !== undefined) finish(text);
    };
    const watches = [target.onStop(() => finish()), target.after(ticks, finish)];
    transcript.listeners.add(look);
  });
}

/** The host's end of a serial port. It stays as it is when another machine is opened in its place. */
export class SerialCable {
  destination: ConsoleTarget = { kind: "none" };
  transcript = new Transcript();
  readonly tap = new SerialTap();
  readonly commands: Commands = {
    setCommPort: command(
      ["none|stdio|pipe|pipe:FOLDER|tcp:PORT|file:PATH", "[BAUD]"],
      "Chooses where the port's cable goes.",
      (where, baud) => this.connect(this.parseDestination(where, baud)),
    ),
    getCommPort: command([], "Shows where it goes.", () => describeConsole(this.destination)),
    send: command(["TEXT"], "Types text, with the escapes \\n, \\r, \\t, \\e, \\xNN and \\\\.", (text) =>
      this.write(Buffer.from(withEscapes(text))),
    ),
    waitFor: command(
      ["TEXT", "[MICROSECONDS]"],
      "Runs the machine until it has sent this text. Fails after a minute of machine time, or the time given.",
      async (text, time) => {
        const ticks = time && parseWhole(time, 1, LONGEST_WAIT_MICROSECONDS, "The time") * MICROSECOND;
        await this.waitFor(withEscapes(text), ticks || DEFAULT_PATIENCE);
      },
    ),
  };
  private plugged: { target: Target; port: SerialPort; output: SerialOutput } | undefined;
  private output: ConsoleOutput | undefined;
  private closing = new AbortController();

  /** `number` is 1 for COM1. */
  constructor(private readonly number: number) {}

  get backlog(): number {
    return this.plugged?.port.backlog ?? 0;
  }

  plugInto(target: Target, port: SerialPort): void {
    this.plugged = { target, port, output: new SerialOutput(port, target.machine.clock, () => {}) };
    this.transcript = new Transcript();
  }

  unplug(): void {
    this.flush();
    this.plugged = undefined;
  }

  /** If it fails, the cable goes where it did. */
  async connect(destination: ConsoleTarget): Promise<void> {
    if (describeConsole(destination) === describeConsole(this.destination)) return;
    const closing = new AbortController();
    const input = { write: (bytes: Uint8Array) => this.write(bytes), backlog: () => this.backlog, quit() {} };
    // Standard input is the shell's, which passes on what is meant for the guest.
    this.output =
      destination.kind === "stdio" ? writeGuestOutput : await openConsole(destination, input, closing.signal);
    this.closing.abort();
    this.closing = closing;
    this.destination = destination;
  }

  write(bytes: Uint8Array): void {
    this.plugged?.target.touch();
    this.plugged?.port.write(bytes);
  }

  /** Passes on what the guest has sent, and says whether there was any. */
  flush(): boolean {
    const bytes = this.plugged?.output.take();
    if (!bytes) return false;
    this.output?.(bytes);
    this.tap.add(bytes);
    this.transcript.add(bytes);
    return true;
  }

  /** Gives the text from the end of the last match to the end of this one. A stopped machine runs only meanwhile. */
  async waitFor(pattern: string | RegExp, ticks: number): Promise<string> {
    if (!this.plugged) throw new InputError("No machine is open.");
    const { transcript, plugged } = this;
    const text = transcript.take(pattern) ?? (await runUntilText(transcript, pattern, plugged.target, ticks));
    if (text !== undefined) return text;
    const cause = plugged.target.running ? "" : plugged.target.reason;
    const when = cause ? `before it stopped: ${cause}` : `within ${ticks / SECOND} s of machine time`;
    throw new Failure(transcript.complaint("The machine", pattern, when));
  }

  close(): void {
    this.unplug();
    this.closing.abort();
  }

  private parseDestination(text: string, baud: string | undefined): ConsoleTarget {
    if (/^COM\d+$/i.test(text) || baud !== undefined) refuseForm("hostPort");
    if (sameName(text, "pipe")) return { kind: "pipe", path: join(homedir(), ".simnow", `com${this.number}`) };
    return parseConsoleTarget(
      text.replace(/^\w+/, (kind) => kind.toLowerCase()),
      "setCommPort",
    );
  }
}
