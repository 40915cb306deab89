import { Cpu } from "@simlab/cpu";
import type { Machine } from "@simlab/machine";

/** A machine knows its processor only by the contract, which has no means to look inside. */
export function cpuOf({ processor }: Machine): Cpu {
  if (processor instanceof Cpu) return processor;
  throw new Error("this machine's processor cannot be inspected");
}

/** A register of the active CPU that is known to exist. */
export function registerValue({ inspector }: Cpu, name: string): bigint {
  const register = inspector.registers.get(name);
  if (!register) throw new RangeError(`there is no register "${name}"`);
  return register.get();
}
