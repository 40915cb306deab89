import { type Board, type Device, deviceType, MILLISECOND } from "@simlab/machine";
import { type Commands, command, parseHex } from "../command-parts.ts";
import { ByteQueue } from "./byte-queue.ts";
import { Mouse, mouseCommands } from "./mouse.ts";
import { keyboardPorts, mousePorts, type Peripheral, type Ps2Port, Reply } from "./peripheral.ts";
import { isPrefix, toSet2 } from "./scan-codes.ts";
import { textCodes, withReleases } from "./typing.ts";

const Opcode = {
  lights: 0xed,
  echo: 0xee,
  codeSet: 0xf0,
  identify: 0xf2,
  repeatRate: 0xf3,
  enable: 0xf4,
  disable: 0xf5,
  defaults: 0xf6,
  reset: 0xff,
} as const;
const IDENTITY = [0xab, 0x83];
const DEFAULTS = { scanning: true, codeSet: 2, lights: 0, awaiting: 0 };
/** From the guest's taking one press or release to the next: time for a program to empty the BIOS's small buffer. */
const KEY_INTERVAL = 2 * MILLISECOND;

/** A PS/2 keyboard, and with it the mouse, whose commands the manual gives to the same device. */
class Keyboard implements Device, Peripheral {
  readonly output = new ByteQueue();
  readonly fields;
  readonly commands: Commands;
  /** In set 1. A key waits here until the guest has taken the one before, and outlasts a reset. */
  private readonly typed = new ByteQueue();
  private readonly port: Ps2Port;
  private readonly mouse: Mouse;

  constructor(board: Board) {
    this.port = keyboardPorts.take(board);
    this.port.peripheral = this;
    this.mouse = new Mouse(mousePorts.take(board));
    const next = board.clock.timer(() => this.sendKey());
    this.fields = { ...DEFAULTS, output: this.output, typed: this.typed, next, mouse: this.mouse.fields };
    const codes = (words: string[]): number[] => words.map((text) => parseHex(text, 0xff, "A scan code"));
    this.commands = {
      key: command(
        ["code..."],
        "Presses keys, by scan codes of set 1 in hex, and releases those left down.",
        (...words) => this.type(withReleases(codes(words))),
      ),
      scanCodes: command(["code..."], "Sends exactly these codes, so that keys can stay down.", (...words) =>
        this.type(codes(words)),
      ),
      text: command(["text"], "Types text, with escapes such as \\r and \\{f1}.", (text) => this.type(textCodes(text))),
      ...mouseCommands(this.mouse),
    };
  }

  reset(): void {
    Object.assign(this.fields, DEFAULTS).output.clear();
    this.mouse.reset();
    this.drained();
  }

  drained(): void {
    const { next } = this.fields;
    if (this.typed.length > 0 && !next.armed) next.after(KEY_INTERVAL);
  }

  receive(byte: number): void {
    this.output.clear();
    this.output.push(this.fields.awaiting && byte < Opcode.lights ? this.parameter(byte) : this.perform(byte));
  }

  private type(codes: number[]): void {
    this.typed.push(codes);
    this.drained();
  }

  private sendKey(): void {
    if (this.output.length > 0 || !this.fields.scanning || this.fields.awaiting) return;
    for (let code = this.typed.shift(); code !== undefined; code = isPrefix(code) ? this.typed.shift() : undefined) {
      this.output.push(this.fields.codeSet === 1 ? [code] : toSet2(code));
    }
    this.port.notify();
  }

  private parameter(byte: number): number[] {
    const { fields } = this;
    const { awaiting } = fields;
    fields.awaiting = 0;
    if (awaiting === Opcode.lights) fields.lights = byte;
    if (awaiting !== Opcode.codeSet) return [Reply.acknowledge];
    if (byte === 0) return [Reply.acknowledge, fields.codeSet];
    if (byte > 2) return [Reply.resend];
    fields.codeSet = byte;
    return [Reply.acknowledge];
  }

  private perform(opcode: number): number[] {
    const { fields } = this;
    fields.awaiting = 0;
    switch (opcode) {
      case Opcode.echo:
        return [Opcode.echo];
      case Opcode.identify:
        return [Reply.acknowledge, ...IDENTITY];
      case Opcode.reset:
        Object.assign(fields, DEFAULTS);
        return [Reply.acknowledge, Reply.passed];
      case Opcode.lights:
      case Opcode.codeSet:
      case Opcode.repeatRate:
        fields.awaiting = opcode;
        return [Reply.acknowledge];
      case Opcode.enable:
      case Opcode.disable:
      case Opcode.defaults:
        fields.scanning = opcode !== Opcode.disable;
        return [Reply.acknowledge];
      default:
        return [Reply.resend];
    }
  }
}

export const keyboard = deviceType({}, (board) => new Keyboard(board));
