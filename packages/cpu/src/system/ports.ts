import type { AccessSize } from "../contract.ts";
import { FLAG, TR } from "../state/architecture.ts";
import type { Core } from "./core.ts";
import { SYSTEM_TYPE, TSS_BUSY, typeOf } from "./descriptors.ts";
import { protectionFault } from "./fault.ts";

const BITMAP_POINTER = 0x66;

/** Code without I/O privilege needs each port's bit to be clear in the TSS. */
export function checkPort({ state, memory }: Core, port: bigint, size: bigint): void {
  if (state.privilege <= state.ioPrivilege && !(state.controlFlags & FLAG.VM)) return;
  const limit = BigInt(state.limit(TR));
  if ((typeOf(state.attributes(TR)) & ~TSS_BUSY) !== SYSTEM_TYPE.TSS || limit <= BITMAP_POINTER)
    throw protectionFault();
  const offset = memory.readLinear(state.base(TR) + BigInt(BITMAP_POINTER), 2) + (port >> 3n);
  if (offset + 1n > limit) throw protectionFault();
  if ((memory.readLinear(state.base(TR) + offset, 2) >> (port & 7n)) & ((1n << size) - 1n)) throw protectionFault();
}

export function readPort(core: Core, port: bigint, size: bigint): bigint {
  checkPort(core, port, size);
  core.debug.notePort(port, size);
  return BigInt(core.bus.readPort(Number(port), Number(size) as AccessSize));
}

export function writePort(core: Core, port: bigint, size: bigint, value: bigint): void {
  checkPort(core, port, size);
  core.debug.notePort(port, size);
  core.bus.writePort(Number(port), Number(size) as AccessSize, Number(value));
}
