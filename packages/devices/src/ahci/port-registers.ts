/** AHCI 1.3, 3.3. Addresses have 32 bits, so their upper halves are left out and read as zero. */
import { register } from "@simlab/machine";
import type { AhciPort } from "./port.ts";

export const Cause = {
  registerFis: 1 << 0,
  pioSetupFis: 1 << 1,
  connectChange: 1 << 6,
  phyChange: 1 << 22,
  overflow: 1 << 24,
  taskFileError: 1 << 30,
} as const;
export const Command = {
  start: 1 << 0,
  spunUpAndPowered: 3 << 1,
  overrideBusy: 1 << 3,
  receiveFis: 1 << 4,
  receiving: 1 << 14,
  running: 1 << 15,
  atapiAndLight: 3 << 24,
} as const;
export const Diagnostic = { phyChange: 1 << 16, exchanged: 1 << 26 } as const;
export const DETECTION = 0xf;
/** A device is there, at generation 1, and the interface is active. */
const LINK_UP = 0x113;
export const NO_DEVICE_STATUS = 0x7f;

export const CLB = register<AhciPort>(0x00, { writable: 0xfffffc00 });
export const FB = register<AhciPort>(0x08, { writable: 0xffffff00 });
export const IS = register<AhciPort>(0x10, {
  writable: 0,
  read: (port) => port.causes,
  write(port, value) {
    port.registers.set(IS, port.registers.get(IS) & ~value);
    port.raise(0);
  },
});
export const IE = register<AhciPort>(0x14, { writable: 0xfdc000ff, write: (port) => port.raise(0) });
export const CMD = register<AhciPort>(0x18, {
  reset: Command.spunUpAndPowered,
  writable: Command.start | Command.receiveFis | Command.atapiAndLight,
  read({ registers, engine }) {
    const value = registers.get(CMD);
    const states = (value & Command.start ? Command.running : 0) | (value & Command.receiveFis ? Command.receiving : 0);
    return value | states | (engine.fields.slot << 8);
  },
  write: (port, value) => port.commandWritten(value),
});
export const TFD = register<AhciPort>(0x20, { reset: NO_DEVICE_STATUS, writable: 0 });
export const SIG = register<AhciPort>(0x24, { reset: 0xffffffff, writable: 0 });
const SSTS = register<AhciPort>(0x28, { writable: 0, read: (port) => (port.isLinked ? LINK_UP : 0) });
export const SCTL = register<AhciPort>(0x2c, {
  writable: 0,
  write(port, value) {
    const changed = (value ^ port.registers.get(SCTL)) & DETECTION;
    port.registers.set(SCTL, value & 0xfff);
    if (changed) port.resetLink();
  },
});
export const SERR = register<AhciPort>(0x30, {
  writable: 0,
  write: ({ registers }, value) => registers.set(SERR, registers.get(SERR) & ~value),
});
export const CI = register<AhciPort>(0x38, {
  writable: 0,
  write({ registers, engine }, value) {
    if (registers.get(CMD) & Command.start) registers.set(CI, registers.get(CI) | value);
    engine.resume();
  },
});

export const portRegisters = { CLB, FB, IS, IE, CMD, TFD, SIG, SSTS, SCTL, SERR, CI };
