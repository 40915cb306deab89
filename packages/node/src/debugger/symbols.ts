import { hex, hexAddress } from "./numbers.ts";

export interface GuestSymbol {
  readonly name: string;
  readonly address: bigint;
  /** 0 if it is not known. */
  readonly length: number;
}

/** How far the last symbol of a module reaches if its length is not known. */
const LAST_REACH = 4096;

/** The names of linear addresses, by the module that they were loaded as. */
export class SymbolTable {
  /** Each in order of address. */
  readonly modules = new Map<string, readonly GuestSymbol[]>();

  add(module: string, symbols: readonly GuestSymbol[]): void {
    // Of several at one address the last is the one shown, and a function says more than a label.
    const order = (first: GuestSymbol, second: GuestSymbol): number =>
      Number(first.address - second.address) || first.length - second.length;
    this.modules.set(module, [...symbols].sort(order));
  }

  all(): GuestSymbol[] {
    return [...this.modules.values()].flat();
  }

  find(name: string): GuestSymbol | undefined {
    const all = this.all();
    const folded = name.toLowerCase();
    return all.find((symbol) => symbol.name === name) ?? all.find((symbol) => symbol.name.toLowerCase() === folded);
  }

  containing(address: bigint): GuestSymbol | undefined {
    let best: GuestSymbol | undefined;
    for (const symbols of this.modules.values()) {
      const count = countUpTo(symbols, address);
      if (count === 0) continue;
      const symbol = symbols[count - 1];
      const reach = symbol.length || (count === symbols.length ? LAST_REACH : Number.POSITIVE_INFINITY);
      if (address - symbol.address < reach && (!best || symbol.address > best.address)) best = symbol;
    }
    return best;
  }

  /** Such as `main+1f`. */
  nameOf(address: bigint): string | undefined {
    const symbol = this.containing(address);
    return symbol && (address === symbol.address ? symbol.name : `${symbol.name}+${hex(address - symbol.address)}`);
  }

  /** The address, and its name if it has one. */
  describe(address: bigint): string {
    const name = this.nameOf(address);
    return hexAddress(address) + (name ? ` <${name}>` : "");
  }
}

function countUpTo(symbols: readonly GuestSymbol[], address: bigint): number {
  let [low, high] = [0, symbols.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (symbols[middle].address <= address) low = middle + 1;
    else high = middle;
  }
  return low;
}
