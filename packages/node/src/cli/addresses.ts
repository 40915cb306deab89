import { randomInt } from "node:crypto";
import { InputError } from "@simlab/machine";
import { formatMac, parseConnectString } from "@simlab/wire";

/** Short of the end of the private class, so that the addresses of further adapters stay within it. */
const PRIVATE_ADDRESSES = { first: 0xfacd21000001, end: 0xfacd80000000 } as const;

/** Nodes that are started alike must still differ on a network. Without one, runs repeat. */
export function freshAddress(isLinked: boolean, machineNumber = 1): string {
  const { first, end } = PRIVATE_ADDRESSES;
  return formatMac(isLinked ? randomInt(first, end) : first + machineNumber - 1);
}

export function checkConnectString(text: string): string {
  try {
    parseConnectString(text);
    return text;
  } catch (error) {
    throw new InputError((error as Error).message);
  }
}
