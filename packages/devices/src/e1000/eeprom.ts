import { register } from "@simlab/machine";
import { INTEL } from "../pci-vendors.ts";
import type { E1000 } from "./e1000.ts";

export const DEVICE_ID = 0x100e;
/** Pro/1000 MT Desktop. */
export const SUBSYSTEM_ID = 0x001e;

const WORDS = 64;
/** 5.6: words 0 to 2 hold the address, and the last makes all add up to `CHECKSUM`. */
const Word = { initControl1: 0x0a, subsystem: 0x0b, initControl2: 0x0f } as const;
const VALID_AND_LOAD_IDS = 0x4003;
const PAUSE_CAPABLE = 0x3000;
const CHECKSUM = 0xbaba;

const Pin = {
  clock: 0x01,
  select: 0x02,
  dataIn: 0x04,
  dataOut: 0x08,
  request: 0x40,
  grant: 0x80,
  present: 0x100,
} as const;
const Eerd = { start: 0x01, done: 0x10 } as const;

/** A Microwire command is a start bit, two bits of opcode and six of address. */
const COMMAND_BITS = 9;
const DATA_BITS = 16;
const Opcode = { control: 4, write: 5, read: 6, erase: 7 } as const;
const Control = { disableWrites: 0, enableWrites: 3 } as const;

export const eepromRegisters = {
  EECD: register<E1000>(0x0010, {
    reset: 0x10,
    writable: 0x77,
    read(nic): number {
      const pins = nic.registers.get(eepromRegisters.EECD);
      return pins | Pin.present | (pins & Pin.request ? Pin.grant : 0) | (nic.eeprom.state.dataOut ? Pin.dataOut : 0);
    },
    write: (nic, pins) => nic.eeprom.drive(pins),
  }),
  EERD: register<E1000>(0x0014, {
    writable: 0xff00,
    write(nic, value): void {
      const data = value & Eerd.start ? (nic.eeprom.word(value >> 8) << 16) | Eerd.done : 0;
      nic.registers.set(eepromRegisters.EERD, (value & 0xff00) | data);
    },
  }),
};

/** A 93C46 on the four wires of EECD. */
export class Eeprom {
  readonly state = {
    bytes: new Uint8Array(WORDS * 2),
    clock: false,
    /** The bits shifted in since the start bit, which is the highest of them. */
    shifted: 0,
    shiftedBits: 0,
    /** While reading, the next bit to give, counted from the top of word 0. */
    position: -1,
    dataOut: true,
    writable: false,
  };

  constructor(mac: Uint8Array) {
    this.setWord(Word.initControl1, VALID_AND_LOAD_IDS);
    for (const [index, id] of [SUBSYSTEM_ID, INTEL, DEVICE_ID, INTEL].entries())
      this.setWord(Word.subsystem + index, id);
    this.setWord(Word.initControl2, PAUSE_CAPABLE);
    this.setAddress(mac);
  }

  setAddress(mac: Uint8Array): void {
    this.state.bytes.set(mac);
    let sum = 0;
    for (let index = 0; index < WORDS - 1; index++) sum += this.word(index);
    this.setWord(WORDS - 1, CHECKSUM - sum);
  }

  word(index: number): number {
    const offset = (index & (WORDS - 1)) * 2;
    return this.state.bytes[offset] | (this.state.bytes[offset + 1] << 8);
  }

  drive(pins: number): void {
    const { state } = this;
    const rising = !state.clock && (pins & Pin.clock) !== 0;
    state.clock = (pins & Pin.clock) !== 0;
    if (!(pins & Pin.select)) {
      Object.assign(state, { shifted: 0, shiftedBits: 0, position: -1, dataOut: true });
    } else if (rising && state.position >= 0) {
      state.dataOut = (this.word(state.position >> 4) & (0x8000 >> (state.position & 15))) !== 0;
      state.position = (state.position + 1) % (WORDS * DATA_BITS);
    } else if (rising && (state.shifted || pins & Pin.dataIn) && state.shiftedBits < COMMAND_BITS + DATA_BITS) {
      state.shifted = (state.shifted << 1) | (pins & Pin.dataIn ? 1 : 0);
      state.shiftedBits++;
      this.execute();
    }
  }

  private execute(): void {
    const { state } = this;
    if (state.shiftedBits < COMMAND_BITS) return;
    const command = state.shifted >> (state.shiftedBits - COMMAND_BITS);
    const opcode = command >> 6;
    const address = command & (WORDS - 1);
    if (opcode === Opcode.read) {
      state.position = address * DATA_BITS;
      state.dataOut = false;
    } else if (opcode === Opcode.control) {
      if (address >> 4 === Control.enableWrites) state.writable = true;
      if (address >> 4 === Control.disableWrites) state.writable = false;
    } else if (state.writable && opcode === Opcode.erase) {
      this.setWord(address, 0xffff);
    } else if (state.writable && state.shiftedBits === COMMAND_BITS + DATA_BITS) {
      this.setWord(address, state.shifted);
    }
  }

  private setWord(index: number, value: number): void {
    this.state.bytes.set([value, value >> 8], index * 2);
  }
}
