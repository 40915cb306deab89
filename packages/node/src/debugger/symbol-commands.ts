import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError } from "@simlab/machine";
import type { DebugCommand } from "./command.ts";
import type { Debugger } from "./debugger.ts";
import { hexAddress } from "./numbers.ts";
import type { Operands } from "./operands.ts";
import { readSymbols } from "./symbol-files.ts";

/** A path with spaces needs no quotes. */
function load({ symbols, symbolPath }: Debugger, operands: Operands): string {
  const words = [operands.word("file"), ...operands.rest()].map((word) => word.replaceAll('"', ""));
  const locate = (name: string): string | undefined =>
    [name, ...symbolPath.map((folder) => join(folder, name))].find((path) => existsSync(path));
  const hasAddress = words.length > 1 && !locate(words.join(" "));
  const offset = hasAddress ? operands.value("load address", 8, words.pop()) : 0n;
  const file = locate(words.join(" ")) ?? words.join(" ");
  const moved = readSymbols(file).map((symbol) => ({
    ...symbol,
    address: BigInt.asUintN(64, symbol.address + offset),
  }));
  symbols.add(basename(file), moved);
  return `${basename(file)}: ${moved.length} symbols`;
}

function lookUp({ symbols }: Debugger, operands: Operands): string {
  const wanted = operands.word("symbol").replace(/^#/, "");
  operands.end();
  const pattern = new RegExp(`^${wanted.replace(/[^\w*]/g, "\\$&").replace(/\*+/g, ".*")}$`, "i");
  const found = symbols.all().filter(({ name }) => pattern.test(name));
  if (found.length === 0) throw new InputError(`There is no symbol "${wanted}".`);
  return found.map(({ address, name }) => `${hexAddress(address)} ${name}`).join("\n");
}

export const SYMBOL_COMMANDS: readonly DebugCommand[] = [
  {
    name: "#l|load_symbols",
    syntax: "#l FILE [ADDRESS]",
    summary: "Loads symbols, and adds the address to each. Also load_symbols.",
    run: load,
  },
  {
    name: "#p",
    syntax: "#p [FOLDER;...]",
    summary: "Sets or shows the folders in which #l looks.",
    run(session, operands) {
      if (!operands.isEmpty)
        session.symbolPath = operands
          .rest()
          .join(" ")
          .replaceAll('"', "")
          .split(/\s*;\s*/);
      return session.symbolPath.join(";");
    },
  },
  {
    name: "#m",
    syntax: "#m",
    summary: "Lists the loaded files of symbols.",
    run: ({ symbols }) => [...symbols.modules].map(([name, { length }]) => `${name}: ${length} symbols`).join("\n"),
  },
  {
    name: "#u",
    syntax: "#u NAME",
    summary: "Unloads one.",
    run({ symbols }, operands) {
      const name = [operands.word("name"), ...operands.rest()].join(" ");
      if (!symbols.modules.delete(name)) throw new InputError(`No symbols were loaded as "${name}". #m lists them.`);
    },
  },
  { name: "#\\?", syntax: "#? SYMBOL", summary: "Shows the addresses of symbols. * matches any text.", run: lookUp },
  {
    name: "#!",
    syntax: "#! ADDRESS",
    summary: "Shows the symbol at an address.",
    run({ symbols }, operands) {
      const { address } = operands.place("linear");
      operands.end();
      return symbols.describe(address);
    },
  },
];
