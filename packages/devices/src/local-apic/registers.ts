/** The local APIC's registers (AMD64 Architecture Programmer's Manual, volume 2, chapter 16). */
import { type Register, register } from "@simlab/machine";
import type { LocalApic } from "./local-apic.ts";

export const MASKED = 1 << 16;
export const SOFTWARE_ENABLE = 1 << 8;
/** An integrated APIC with six entries in its local vector table. */
const VERSION = 0x00050014;

const vectorBits = (offset: number) => register<LocalApic>(offset, { count: 8, stride: 16, writable: 0 });
const localVector = (offset: number, writable: number) =>
  register<LocalApic>(offset, { reset: MASKED, writable, write: (apic) => apic.localVectorsChanged() });

export const localVectors = {
  LVT_TIMER: register<LocalApic>(0x320, {
    reset: MASKED,
    writable: 0x700ff,
    write(apic) {
      apic.localVectorsChanged();
      apic.timer.modeWritten();
    },
  }),
  LVT_THERMAL: localVector(0x330, 0x107ff),
  LVT_PERFORMANCE: localVector(0x340, 0x107ff),
  LVT_LINT0: localVector(0x350, 0x1a7ff),
  LVT_LINT1: localVector(0x360, 0x1a7ff),
  LVT_ERROR: localVector(0x370, 0x100ff),
};

export const apicRegisters = {
  ID: register<LocalApic>(0x020, { writable: 0xff000000 }),
  VERSION: register<LocalApic>(0x030, { reset: VERSION, writable: 0 }),
  TPR: register<LocalApic>(0x080, { writable: 0xff, write: (apic) => apic.update() }),
  PPR: register<LocalApic>(0x0a0, { writable: 0, read: (apic) => apic.arbitrationPriority }),
  EOI: register<LocalApic>(0x0b0, { writable: 0, write: (apic) => apic.endInterrupt() }),
  LDR: register<LocalApic>(0x0d0, { writable: 0xff000000 }),
  DFR: register<LocalApic>(0x0e0, { reset: 0xffffffff, writable: 0xf0000000 }),
  SVR: register<LocalApic>(0x0f0, { reset: 0xff, writable: 0x3ff, write: (apic) => apic.localVectorsChanged() }),
  ISR: vectorBits(0x100),
  TMR: vectorBits(0x180),
  IRR: vectorBits(0x200),
  // A write is what makes the errors since the last one visible.
  ESR: register<LocalApic>(0x280, { writable: 0, write: (apic) => apic.latchErrors() }),
  ICR_LOW: register<LocalApic>(0x300, { writable: 0xccfff, write: (apic, value) => apic.sendCommand(value) }),
  ICR_HIGH: register<LocalApic>(0x310, { writable: 0xff000000 }),
  ...localVectors,
  INITIAL_COUNT: register<LocalApic>(0x380, { write: (apic, count) => apic.timer.start(count) }),
  CURRENT_COUNT: register<LocalApic>(0x390, { writable: 0, read: (apic) => apic.timer.currentCount() }),
  DIVIDE: register<LocalApic>(0x3e0, { writable: 0xb, write: (apic, value) => apic.timer.setDivider(value) }),
};

export type ApicRegister = Register<LocalApic>;
