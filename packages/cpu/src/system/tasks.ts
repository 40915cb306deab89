import { REQUEST } from "../mmu/mmu.ts";
import { CR0, CS, DS, ES, FLAG, FS, GDTR, GS, LDTR, RDI, SS, TR, VECTOR } from "../state/architecture.ts";
import { CONTROL_0 } from "../state/layout.ts";
import { loadPageTables } from "./control.ts";
import type { Core } from "./core.ts";
import { DR6, DR7 } from "./debug.ts";
import { IN_LDT, isNull, readDescriptor, SYSTEM_TYPE, TSS_BUSY, typeOf, WIDE_TYPE } from "./descriptors.ts";
import { protectionFault, selectorFault } from "./fault.ts";
import { codeSegment, dataSegment, nullSegment, paragraphSegment, stackSegment } from "./segments.ts";
import { Stack } from "./stack.ts";

/** Hardware task switches, which exist only outside long mode. */

export interface Departure {
  /** An interrupt nests like a call. */
  readonly kind: "jump" | "call" | "return";
  /** What the old task resumes with. */
  readonly ip: bigint;
  readonly flags: number;
  readonly errorCode?: number;
}

/** From `registers` on, a TSS holds IP, the flags, eight general registers, its segments and the LDT, a slot each. */
const FORMAT_16 = { width: 2, registers: 0x0e, segments: 4, bytes: 0x2c };
const FORMAT_32 = { width: 4, registers: 0x20, segments: 6, bytes: 0x68 };
const SLOT = { IP: 0, FLAGS: 1, GENERAL: 2, SEGMENTS: 10 };
const FIELD = { PAGE_TABLES: 0x1c, TRAP: 0x64 };
const TYPE_BYTE = 5n;

const formatOf = (attributes: number): typeof FORMAT_32 => (attributes & WIDE_TYPE ? FORMAT_32 : FORMAT_16);

export const isTask = (attributes: number): boolean =>
  (typeOf(attributes) & ~(TSS_BUSY | WIDE_TYPE)) === SYSTEM_TYPE.TSS_16;

function saveTask({ state, memory }: Core, { kind, ip, flags }: Departure): void {
  const { width, registers, segments } = formatOf(state.attributes(TR));
  const bytes = (SLOT.SEGMENTS + segments) * width;
  const host = memory.locate(state.base(TR) + BigInt(registers), bytes, REQUEST.READ | REQUEST.WRITE);
  const image = Buffer.from(state.bytes.buffer, host, bytes);
  const put = (slot: number, value: bigint | number, size = width): number =>
    image.writeUIntLE(Number(BigInt.asUintN(8 * size, BigInt(value))), slot * width, size);
  put(SLOT.IP, ip);
  put(SLOT.FLAGS, kind === "return" ? flags & ~FLAG.NT : flags);
  for (let register = 0; register <= RDI; register++) put(SLOT.GENERAL + register, state.register(register));
  for (let segment = 0; segment < segments; segment++) put(SLOT.SEGMENTS + segment, state.selector(segment), 2);
  memory.completeWrite(host);
}

function releaseTask({ state, memory }: Core): void {
  const address = state.base(GDTR) + BigInt(state.selector(TR) & ~7) + TYPE_BYTE;
  memory.writeLinear(address, 1, memory.readLinear(address, 1) & ~BigInt(TSS_BUSY));
}

/** The selectors are in place already, so a fault here finds the new task, with its other segments unusable. */
function loadDescriptors(core: Core): void {
  const { state } = core;
  const local = state.selector(LDTR);
  if (!isNull(local)) {
    const table = local & IN_LDT ? undefined : readDescriptor(core, local, VECTOR.TS);
    if (!table || typeOf(table.attributes) !== SYSTEM_TYPE.LDT) throw selectorFault(local, VECTOR.TS);
    table.requirePresent(VECTOR.TS);
    state.setSegment(LDTR, table.load(core, local, 0));
  }
  if (!state.usesDescriptors) return;
  state.setSegment(
    CS,
    codeSegment(core, readDescriptor(core, state.selector(CS), VECTOR.TS), state.privilege, VECTOR.TS),
  );
  state.setSegment(SS, stackSegment(core, state.selector(SS), state.privilege, false, VECTOR.TS));
  for (const segment of [DS, ES, FS, GS])
    state.setSegment(segment, dataSegment(core, state.selector(segment), VECTOR.TS));
}

function loadTask(core: Core, image: Buffer, nested: boolean): void {
  const { state, debug } = core;
  const { width, registers, segments } = formatOf(state.attributes(TR));
  const slot = (index: number, size = width): number => image.readUIntLE(registers + index * width, size);
  state.words[CONTROL_0 >> 2] |= CR0.TS;
  debug.set(DR7.INDEX, debug.registers[DR7.INDEX] & ~DR7.LOCAL);
  state.rip = BigInt(slot(SLOT.IP));
  core.setFlags(slot(SLOT.FLAGS) | (nested ? FLAG.NT : 0));
  for (let register = 0; register <= RDI; register++)
    state.setRegister(register, BigInt(slot(SLOT.GENERAL + register)), 8 * width);
  for (let segment = ES; segment <= GS; segment++) {
    const selector = segment < segments ? slot(SLOT.SEGMENTS + segment, 2) : 0;
    state.setSegment(
      segment,
      state.usesDescriptors ? nullSegment(selector) : paragraphSegment(core, segment, selector),
    );
  }
  state.setSegment(LDTR, nullSegment(slot(SLOT.SEGMENTS + segments, 2)));
  state.privilege = state.usesDescriptors ? state.selector(CS) & 3 : 3;
  if (width === 4 && state.cr0 & CR0.PG) loadPageTables(core, BigInt(image.readUInt32LE(FIELD.PAGE_TABLES)));
  loadDescriptors(core);
  if (width === 4 && image[FIELD.TRAP] & 1) debug.trap(DR6.TASK_SWITCH);
}

/** Returns the new task's instruction pointer. The caller has checked the privilege of the gate or the TSS. */
export function switchTask(core: Core, selector: number, departure: Departure): bigint {
  const { state, memory } = core;
  const { kind, errorCode } = departure;
  const vector = kind === "return" ? VECTOR.TS : VECTOR.GP;
  if (selector & IN_LDT) throw selectorFault(selector, vector);
  const descriptor = readDescriptor(core, selector, vector);
  const { attributes, base } = descriptor;
  const busy = (attributes & TSS_BUSY) !== 0;
  if (!isTask(attributes) || busy !== (kind === "return")) throw selectorFault(selector, vector);
  descriptor.requirePresent();
  const { width, bytes } = formatOf(attributes);
  if (descriptor.limit < bytes - 1) throw selectorFault(selector, VECTOR.TS);

  // A page fault in either TSS must come while the switch can still be restarted.
  memory.locate(base, bytes, kind === "call" ? REQUEST.WRITE : REQUEST.READ);
  saveTask(core, departure);
  const host = memory.locate(base, bytes, REQUEST.READ);
  const image = Buffer.from(state.bytes.subarray(host, host + bytes));
  if (kind === "call") memory.writeLinear(base, 2, BigInt(state.selector(TR)));
  else releaseTask(core);
  state.setSegment(TR, descriptor.load(core, selector, TSS_BUSY));
  loadTask(core, image, kind === "call");
  if (errorCode !== undefined) new Stack(core, width).pushAll([errorCode]);
  if (state.rip > BigInt(state.limit(CS))) throw protectionFault();
  return state.rip;
}
