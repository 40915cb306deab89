import { readFileSync } from "node:fs";
import { networkInterfaces } from "node:os";

export interface Adapter {
  /** What `-d` takes. */
  readonly number: number;
  readonly name: string;
  readonly addresses: readonly string[];
}

const PROC_HEADER_LINES = 2;

/** Node lists only adapters that have an address. On Linux this file has the others, for our own namespace. */
function adapterNames(): string[] {
  if (process.platform !== "linux") return Object.keys(networkInterfaces());
  const lines = readFileSync("/proc/self/net/dev", "utf8").trimEnd().split("\n").slice(PROC_HEADER_LINES);
  return lines.map((line) => line.slice(0, line.lastIndexOf(":")).trim());
}

/** The host's adapters without its loopback, numbered from 0. */
export function listAdapters(): Adapter[] {
  const configured = networkInterfaces();
  return adapterNames()
    .filter((name) => name !== "lo" && !configured[name]?.some(({ internal }) => internal))
    .map((name, number) => ({ number, name, addresses: (configured[name] ?? []).flatMap(({ cidr }) => cidr ?? []) }));
}

/** The text of `-l`. */
export function describeAdapters(): string {
  const lines = listAdapters().map(({ number, name, addresses }) => `${number}: ${[name, ...addresses].join("  ")}\n`);
  return lines.join("") || "This host has no adapter other than its loopback.\n";
}

/** The name of the adapter that `-d` chooses by number or by name; without `-d`, the first that has an address. */
export function chooseAdapter(choice: string | undefined): string {
  const adapters = listAdapters();
  const chosen =
    choice === undefined
      ? (adapters.find(({ addresses }) => addresses.length > 0) ?? adapters[0])
      : (adapters.find(({ name }) => name === choice) ?? adapters.find(({ number }) => String(number) === choice));
  if (chosen) return chosen.name;
  const known = adapters.map(({ number, name }) => `${number} (${name})`).join(", ") || "none but its loopback";
  throw new Error(`there is no adapter ${choice ?? "to snoop on"}. This host has ${known}`);
}
