import type { Port } from "../api/state.ts";
import { count } from "../format.ts";

type Units = [size: number, name: string][];

/** As a lab file writes it, in the largest unit that it fills. */
const inUnits =
  (units: Units) =>
  (value: number): string => {
    const [size, name] = units.findLast(([least]) => value >= least) ?? units[0];
    return `${Number((value / size).toPrecision(10))}${name}`;
  };

const time = inUnits([
  [1, "ns"],
  [1e3, "us"],
  [1e6, "ms"],
  [1e9, "s"],
]);
const chance = inUnits([[0.01, "%"]]);
const rate = inUnits([
  [1, "bit"],
  [1e3, "kbit"],
  [1e6, "mbit"],
  [1e9, "gbit"],
]);

export const IMPAIRMENTS = [
  { key: "delay", show: time, example: "20ms" },
  { key: "jitter", show: time, example: "5ms" },
  { key: "rate", show: rate, example: "10mbit" },
  { key: "loss", show: chance, example: "1%" },
  { key: "duplicate", show: chance, example: "1%" },
  { key: "reorder", show: chance, example: "1%" },
  { key: "corrupt", show: chance, example: "0.1%" },
] as const;

/** Those that are on, as text that `link` takes back. */
export function impairmentsOf(port: Port | undefined): Record<string, string> {
  const entries = IMPAIRMENTS.flatMap(({ key, show }) => {
    const value = port?.impairments?.[key];
    return value ? [[key, show(value)]] : [];
  });
  return Object.fromEntries(entries);
}

export function linkState(port: Port | undefined): "up" | "down" | "impaired" {
  if (port?.carrier === false) return "down";
  return Object.values(port?.impairments ?? {}).some(Boolean) ? "impaired" : "up";
}

export const dropsOf = (drops: Record<string, number>): string =>
  Object.entries(drops)
    .map(([cause, frames]) => `${count(frames)} ${cause}`)
    .join(", ") || "none";
