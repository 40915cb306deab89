import {
  type Board,
  DeliveryMode,
  type Device,
  deviceType,
  type FirmwarePlan,
  type FixedRegion,
  Input,
  numberedPins,
  RegisterFile,
  register,
} from "@simlab/machine";

const ADDRESS = 0xfec00000;
const WINDOW_BYTES = 0x400;
const Direct = { select: 0x00, data: 0x10, endOfInterrupt: 0x40 } as const;
const PIN_COUNT = 24;
/** Version 0x20 is the 82093AA's interface plus the EOI register. */
const VERSION = ((PIN_COUNT - 1) << 16) | 0x20;
const Entry = { vector: 0xff, remoteIrr: 1 << 14, levelTriggered: 1 << 15, masked: 1 << 16 } as const;
/** The one after the processor's. */
const FIRMWARE_ID = 1;

/** The indirect registers, at four times their index. */
const ioApicRegisters = {
  IOAPICID: register<IoApic>(0x00, { writable: 0x0f000000 }),
  IOAPICVER: register<IoApic>(0x04, { reset: VERSION, writable: 0 }),
  IOREDTBL_LOW: register<IoApic>(0x40, {
    count: PIN_COUNT,
    stride: 8,
    reset: Entry.masked,
    writable: 0x1afff,
    write: (chip, _value, pin) => chip.entryChanged(pin),
  }),
  IOREDTBL_HIGH: register<IoApic>(0x44, { count: PIN_COUNT, stride: 8, writable: 0xff000000 }),
};
const { IOAPICID, IOREDTBL_LOW, IOREDTBL_HIGH } = ioApicRegisters;

/** Pins carry logical levels, so an entry's polarity bit is stored and changes nothing. */
class IoApic implements Device {
  private readonly registers: RegisterFile<IoApic> = new RegisterFile<IoApic>(this, ioApicRegisters);
  private readonly pins = Array.from(
    { length: PIN_COUNT },
    (_, pin) => new Input((level) => level && this.signal(pin)),
  );
  readonly fields = { registers: this.registers, selected: 0 };
  readonly inputs = numberedPins("pin", this.pins);
  readonly mappedRegisters: FixedRegion[] = [
    {
      base: ADDRESS,
      length: WINDOW_BYTES,
      read: (offset) => {
        if (offset === Direct.data) return this.registers.read(this.fields.selected * 4);
        return offset === Direct.select ? this.fields.selected : 0;
      },
      write: (offset, size, value) => {
        if (offset === Direct.select) this.fields.selected = value & 0xff;
        else if (offset === Direct.data) this.registers.write(this.fields.selected * 4, size, value);
        else if (offset === Direct.endOfInterrupt) this.endInterrupt(value & Entry.vector);
      },
    },
  ];

  constructor(private readonly board: Board) {
    board.interrupts.endListeners.push((vector) => this.endInterrupt(vector));
  }

  reset(): void {
    this.registers.reset();
    this.fields.selected = 0;
  }

  prepareBoot(plan: FirmwarePlan): void {
    this.registers.set(IOAPICID, FIRMWARE_ID << 24);
    plan.ioApic = { id: FIRMWARE_ID, address: ADDRESS, pins: this.pins };
  }

  entryChanged(pin: number): void {
    const entry = this.registers.get(IOREDTBL_LOW, pin);
    // Systems without the EOI register clear a stuck remote IRR by switching to edge and back.
    if (!(entry & Entry.levelTriggered)) this.registers.set(IOREDTBL_LOW, entry & ~Entry.remoteIrr, pin);
    else if (this.pins[pin].level) this.signal(pin);
  }

  private signal(pin: number): void {
    const entry = this.registers.get(IOREDTBL_LOW, pin);
    if (entry & (Entry.masked | Entry.remoteIrr)) return;
    const expectsEnd = entry & Entry.levelTriggered && ((entry >> 8) & 7) <= DeliveryMode.lowestPriority;
    if (expectsEnd) this.registers.set(IOREDTBL_LOW, entry | Entry.remoteIrr, pin);
    this.board.interrupts.send(entry, this.registers.get(IOREDTBL_HIGH, pin) >>> 24);
  }

  private endInterrupt(vector: number): void {
    for (let pin = 0; pin < PIN_COUNT; pin++) {
      const entry = this.registers.get(IOREDTBL_LOW, pin);
      if ((entry & Entry.vector) !== vector || !(entry & Entry.remoteIrr)) continue;
      this.registers.set(IOREDTBL_LOW, entry & ~Entry.remoteIrr, pin);
      if (this.pins[pin].level) this.signal(pin);
    }
  }
}

export const ioApic = deviceType({}, (board) => new IoApic(board));
