import { InputError } from "@simlab/machine";
import { type Commands, command } from "../command-parts.ts";
import { ByteQueue } from "./byte-queue.ts";
import { type Peripheral, type Ps2Port, Reply } from "./peripheral.ts";

const Opcode = {
  linear: 0xe6,
  scaled: 0xe7,
  resolution: 0xe8,
  status: 0xe9,
  stream: 0xea,
  poll: 0xeb,
  remote: 0xf0,
  identify: 0xf2,
  sampleRate: 0xf3,
  enable: 0xf4,
  disable: 0xf5,
  defaults: 0xf6,
  reset: 0xff,
} as const;
const DEFAULTS = { reporting: false, remote: false, scaled: false, resolution: 2, sampleRate: 100, awaiting: 0 };
const SWITCHES: Readonly<Record<number, Partial<typeof DEFAULTS>>> = {
  [Opcode.linear]: { scaled: false },
  [Opcode.scaled]: { scaled: true },
  [Opcode.stream]: { remote: false },
  [Opcode.remote]: { remote: true },
  [Opcode.enable]: { reporting: true },
  [Opcode.disable]: { reporting: false },
  [Opcode.defaults]: DEFAULTS,
  [Opcode.resolution]: { awaiting: Opcode.resolution },
  [Opcode.sampleRate]: { awaiting: Opcode.sampleRate },
};
const Button = { Left: 1, Right: 2, Middle: 4 } as const;
const Packet = { always: 0x08, leftwards: 0x10, downwards: 0x20, longestMove: 255 } as const;
const Status = { right: 1, middle: 2, left: 4, scaled: 0x10, reporting: 0x20, remote: 0x40 } as const;
const STANDARD_MOUSE = 0;
const LONGEST_COMMANDED_MOVE = 32_767;

/** A PS/2 mouse with three buttons. `x` and `y` are the movement that it has yet to report, with y upwards. */
export class Mouse implements Peripheral {
  readonly output = new ByteQueue();
  readonly fields = { ...DEFAULTS, buttons: 0, x: 0, y: 0, output: this.output };

  constructor(private readonly port: Ps2Port) {
    port.peripheral = this;
  }

  private get streams(): boolean {
    return this.fields.reporting && !this.fields.remote;
  }

  reset(): void {
    Object.assign(this.fields, DEFAULTS, { x: 0, y: 0 }).output.clear();
  }

  move(right: number, down: number): void {
    this.fields.x += right;
    this.fields.y -= down;
    if (this.output.length === 0) this.drained();
    this.port.notify();
  }

  setButton(button: number, isDown: boolean): void {
    const { fields } = this;
    // The click must come where the movement before it ends.
    while (this.streams && (fields.x || fields.y)) this.output.push(this.packet());
    fields.buttons = isDown ? fields.buttons | button : fields.buttons & ~button;
    if (this.streams) this.output.push(this.packet());
    this.port.notify();
  }

  drained(): void {
    if (this.streams && (this.fields.x || this.fields.y)) this.output.push(this.packet());
  }

  receive(byte: number): void {
    this.output.clear();
    const answer = this.answer(byte);
    this.output.push(answer ? [Reply.acknowledge, ...answer] : [Reply.resend]);
    if (byte !== Opcode.poll) this.fields.x = this.fields.y = 0;
  }

  private answer(byte: number): number[] | undefined {
    const { fields } = this;
    if (fields.awaiting) {
      fields[fields.awaiting === Opcode.resolution ? "resolution" : "sampleRate"] = byte;
      fields.awaiting = 0;
      return [];
    }
    if (byte === Opcode.identify) return [STANDARD_MOUSE];
    if (byte === Opcode.poll) return this.packet();
    if (byte === Opcode.status) return [this.status(), fields.resolution, fields.sampleRate];
    if (byte === Opcode.reset) {
      this.reset();
      return [Reply.passed, STANDARD_MOUSE];
    }
    Object.assign(fields, SWITCHES[byte]);
    return SWITCHES[byte] && [];
  }

  private status(): number {
    const { buttons, scaled, reporting, remote } = this.fields;
    const pressed = { left: buttons & Button.Left, middle: buttons & Button.Middle, right: buttons & Button.Right };
    const flags = { ...pressed, scaled, reporting, remote };
    return Object.entries(Status).reduce(
      (bits, [name, bit]) => (flags[name as keyof typeof flags] ? bits | bit : bits),
      0,
    );
  }

  private packet(): number[] {
    const { fields } = this;
    const [x, y] = [fields.x, fields.y].map((way) => Math.max(-Packet.longestMove, Math.min(way, Packet.longestMove)));
    fields.x -= x;
    fields.y -= y;
    return [Packet.always | fields.buttons | (x < 0 ? Packet.leftwards : 0) | (y < 0 ? Packet.downwards : 0), x, y];
  }
}

function parseDistance(text: string): number {
  if (/^[-+]?\d+$/.test(text) && Math.abs(Number(text)) <= LONGEST_COMMANDED_MOVE) return Number(text);
  throw new InputError(`A distance must be a whole number within ±${LONGEST_COMMANDED_MOVE}, not "${text}".`);
}

export function mouseCommands(mouse: Mouse): Commands {
  const commands: Commands = {
    mouseMove: command(["right", "down"], "Moves the mouse by so many counts.", (right, down) =>
      mouse.move(parseDistance(right), parseDistance(down)),
    ),
  };
  for (const [name, button] of Object.entries(Button)) {
    const which = `the mouse's ${name.toLowerCase()} button.`;
    commands[`mouse${name}Down`] = command([], `Presses ${which}`, () => mouse.setButton(button, true));
    commands[`mouse${name}Up`] = command([], `Releases ${which}`, () => mouse.setButton(button, false));
  }
  return commands;
}
