import {
  type Board,
  type Device,
  deviceType,
  type FirmwarePlan,
  type FixedRegion,
  MICROSECOND,
  Output,
} from "@simlab/machine";
import {
  type A20Gate,
  KEYBOARD_COMMAND_PORT,
  keyboardControllerSockets,
  pulsesReset,
} from "../system-control/system-control.ts";
import { keyboardPorts, mousePorts, type Ps2Port } from "./peripheral.ts";
import { Prefix, RELEASE, toSet1 } from "./scan-codes.ts";

const DATA_PORT = 0x60;
const Status = { full: 0x01, system: 0x04, command: 0x08, unlocked: 0x10, mouse: 0x20, timeout: 0x40 } as const;
const Mode = { keyboardInterrupt: 1, mouseInterrupt: 2, keyboardOff: 0x10, mouseOff: 0x20, translate: 0x40 } as const;
const Lines = { notReset: 1, a20: 2, idle: 0xcc } as const;
const Opcode = {
  readMode: 0x20,
  writeMode: 0x60,
  mouseOff: 0xa7,
  mouseOn: 0xa8,
  testMouse: 0xa9,
  selfTest: 0xaa,
  testKeyboard: 0xab,
  keyboardOff: 0xad,
  keyboardOn: 0xae,
  readInputs: 0xc0,
  readOutputs: 0xd0,
  writeOutputs: 0xd1,
  asKeyboard: 0xd2,
  asMouse: 0xd3,
  toMouse: 0xd4,
  closeA20: 0xdd,
  openA20: 0xdf,
} as const;
const TAKE_DATA: readonly number[] = [
  Opcode.writeMode,
  Opcode.writeOutputs,
  Opcode.asKeyboard,
  Opcode.asMouse,
  Opcode.toMouse,
];
const FIXED_REPLIES: Readonly<Record<number, number>> = {
  [Opcode.testMouse]: 0,
  [Opcode.testKeyboard]: 0,
  [Opcode.selfTest]: 0x55,
  [Opcode.readInputs]: 0x80,
};
const NO_ANSWER = 0xfe;
/** A byte stays readable for this long after it was read, which handlers that chain to the BIOS's rely on. */
const BYTE_TIME = 50 * MICROSECOND;
const AFTER_RESET = { mode: 0, status: Status.unlocked as number, data: 0, awaiting: 0, releasing: false };

/** The keyboard controller, with a port for a mouse, the A20 gate and the reset line. */
class I8042 implements Device {
  readonly outputs = { keyboard: new Output(), mouse: new Output() };
  readonly fields;
  readonly ports: FixedRegion[] = [
    {
      base: DATA_PORT,
      length: 1,
      bytewise: true,
      read: () => this.readData(),
      write: (_offset, _size, value) => this.writeData(value),
    },
    {
      base: KEYBOARD_COMMAND_PORT,
      length: 1,
      bytewise: true,
      read: () => this.fields.status | (this.fields.mode & Status.system),
      write: (_offset, _size, value) => this.perform(value),
    },
  ];
  private readonly keyboard: Ps2Port = { notify: () => this.listen() };
  private readonly mouse: Ps2Port = { notify: () => this.listen() };
  private readonly a20: A20Gate;

  constructor(private readonly board: Board) {
    this.a20 = keyboardControllerSockets.take(board)();
    keyboardPorts.offer(board, this.keyboard);
    mousePorts.offer(board, this.mouse);
    this.fields = { ...AFTER_RESET, arrival: board.clock.timer(() => this.receive()) };
  }

  reset(): void {
    Object.assign(this.fields, AFTER_RESET).arrival.cancel();
    this.update();
  }

  prepareBoot(plan: FirmwarePlan): void {
    plan.ps2 = { ports: [DATA_PORT, KEYBOARD_COMMAND_PORT], ...this.outputs };
  }

  private readData(): number {
    this.fields.status &= ~(Status.full | Status.mouse | Status.timeout);
    this.update();
    return this.fields.data;
  }

  private writeData(value: number): void {
    const { fields } = this;
    const { awaiting } = fields;
    fields.awaiting = 0;
    fields.status &= ~Status.command;
    if (awaiting === Opcode.writeMode) fields.mode = value;
    else if (awaiting === Opcode.writeOutputs) this.setLines(value);
    else if (awaiting === Opcode.asKeyboard) this.present(value);
    else if (awaiting === Opcode.asMouse) this.present(value, Status.mouse);
    else this.send(awaiting === Opcode.toMouse, value);
    this.update();
  }

  /** Sending to a port also turns it on. */
  private send(toMouse: boolean, value: number): void {
    const { peripheral } = toMouse ? this.mouse : this.keyboard;
    this.fields.mode &= ~(toMouse ? Mode.mouseOff : Mode.keyboardOff);
    if (peripheral) peripheral.receive(value);
    else this.present(NO_ANSWER, Status.timeout | (toMouse ? Status.mouse : 0));
  }

  private setLines(value: number): void {
    this.a20.set((value & Lines.a20) !== 0);
    if (!(value & Lines.notReset)) this.board.requestReset();
  }

  private perform(opcode: number): void {
    const { fields } = this;
    fields.status |= Status.command;
    fields.awaiting = TAKE_DATA.includes(opcode) ? opcode : 0;
    if (opcode in FIXED_REPLIES) this.present(FIXED_REPLIES[opcode]);
    else if (opcode === Opcode.readMode) this.present(fields.mode);
    else if (opcode === Opcode.readOutputs)
      this.present(Lines.idle | Lines.notReset | (this.a20.isOpen() ? Lines.a20 : 0));
    else if (opcode === Opcode.keyboardOff) fields.mode |= Mode.keyboardOff;
    else if (opcode === Opcode.keyboardOn) fields.mode &= ~Mode.keyboardOff;
    else if (opcode === Opcode.mouseOff) fields.mode |= Mode.mouseOff;
    else if (opcode === Opcode.mouseOn) fields.mode &= ~Mode.mouseOff;
    else if (opcode === Opcode.openA20 || opcode === Opcode.closeA20) this.a20.set(opcode === Opcode.openA20);
    else if (pulsesReset(opcode)) this.board.requestReset();
    if (opcode === Opcode.selfTest) fields.mode |= Status.system;
    this.update();
  }

  private present(byte: number, flags = 0): void {
    this.fields.data = byte;
    this.fields.status = (this.fields.status & ~(Status.mouse | Status.timeout)) | Status.full | flags;
  }

  /** The port whose byte would come next. */
  private sender(): Ps2Port | undefined {
    const { mode, status } = this.fields;
    if (status & Status.full) return undefined;
    if (!(mode & Mode.keyboardOff) && this.keyboard.peripheral?.output.length) return this.keyboard;
    return !(mode & Mode.mouseOff) && this.mouse.peripheral?.output.length ? this.mouse : undefined;
  }

  private listen(): void {
    if (!this.fields.arrival.armed && this.sender()) this.fields.arrival.after(BYTE_TIME);
  }

  private receive(): void {
    const { fields } = this;
    const port = this.sender();
    const byte = port?.peripheral?.output.shift();
    if (byte === undefined) return;
    if (port?.peripheral?.output.length === 0) port.peripheral.drained();
    if (port === this.mouse) this.present(byte, Status.mouse);
    else if (!(fields.mode & Mode.translate)) this.present(byte);
    else {
      if (byte !== Prefix.set2Release) this.present(toSet1(byte) | (fields.releasing ? RELEASE : 0));
      fields.releasing = byte === Prefix.set2Release;
    }
    this.update();
  }

  private update(): void {
    const { mode, status } = this.fields;
    const source = status & (Status.full | Status.mouse);
    this.outputs.keyboard.set(source === Status.full && (mode & Mode.keyboardInterrupt) !== 0);
    this.outputs.mouse.set(source === (Status.full | Status.mouse) && (mode & Mode.mouseInterrupt) !== 0);
    this.listen();
  }
}

export const i8042 = deviceType({}, (board) => new I8042(board));
