import { relative } from "node:path";
import { type CacheEntry, cacheEntries, cacheFolder, removeUnused } from "@simlab/debian";
import { suggestion } from "@simlab/input";
import { type Command, InvalidArgumentError } from "commander";
import { MILLISECOND, parseDuration } from "../duration.ts";
import { result, table, warn } from "./terminal.ts";

interface CleanFlags {
  /** Milliseconds. */
  olderThan?: number;
  dryRun?: boolean;
}

function parseAge(text: string): number {
  const duration = parseDuration(text);
  if (duration === undefined) throw new InvalidArgumentError("Expected a time with its unit, such as 12h or 30d.");
  return duration / MILLISECOND;
}

const sizeOf = (...entries: CacheEntry[]): string =>
  `${(entries.reduce((sum, { bytes }) => sum + bytes, 0) / 2 ** 20).toFixed(1)} MiB`;

const nameOf = ({ path }: CacheEntry): string => relative(cacheFolder(), path);

function lastUse({ lastUsed, usedBy }: CacheEntry): string {
  // Swedish dates are ISO 8601's, in the local zone.
  return usedBy.length > 0 ? `in use by process ${usedBy.join(", ")}` : lastUsed.toLocaleString("sv");
}

function list({ json }: { json?: boolean }): void {
  const entries = cacheEntries();
  const rows = entries.map((entry) => [entry.kind, sizeOf(entry), lastUse(entry), nameOf(entry)]);
  if (json) {
    result(JSON.stringify(entries, null, 2));
  } else {
    if (rows.length > 0) table([["KIND", "SIZE", "LAST USED", "NAME"], ...rows]);
    result(`${sizeOf(...entries)} in ${cacheFolder()}`);
  }
}

async function clean(kinds: string[], { olderThan, dryRun }: CleanFlags): Promise<void> {
  const all = cacheEntries();
  const present = [...new Set(all.map(({ kind }) => kind))];
  for (const kind of kinds) {
    if (!present.includes(kind)) warn(`the cache has nothing of the kind "${kind}".${suggestion(kind, present)}`);
  }
  const chosen = all
    .filter(({ kind }) => kinds.length === 0 || kinds.includes(kind))
    .filter(({ lastUsed }) => olderThan === undefined || Date.now() - lastUsed.getTime() >= olderThan);
  const entries = dryRun ? chosen : await removeUnused(chosen);
  const removed = entries.filter(({ usedBy }) => usedBy.length === 0);
  for (const entry of entries) {
    if (removed.includes(entry)) result(`${dryRun ? "Would remove" : "Removed"} ${nameOf(entry)}`);
    else result(`${dryRun ? "Would keep" : "Kept"} ${nameOf(entry)}: ${lastUse(entry)}`);
  }
  result(`${dryRun ? "Would free" : "Freed"} ${sizeOf(...removed)} in ${cacheFolder()}`);
}

export function addCacheCommand(program: Command): void {
  const cache = program
    .command("cache")
    .description("list or clean the downloads and saved boots")
    .addHelpText("after", "\nExamples:\n  simlab cache ls\n  simlab cache clean --older-than 30d");
  cache
    .command("ls", { isDefault: true })
    .alias("list")
    .description("list the entries, with their sizes and last uses")
    .option("--json", "as JSON")
    .addHelpText("after", "\nExample:\n  simlab cache ls --json")
    .action(list);
  cache
    .command("clean")
    .description("remove the entries that no running lab needs")
    .argument("[kinds...]", "only these kinds, such as boot or packages")
    .option("--older-than <time>", "only entries that have not been used for this long, such as 30d", parseAge)
    .option("-n, --dry-run", "say what would go, and remove nothing")
    .addHelpText("after", "\nExample:\n  simlab cache clean boot --older-than 7d")
    .action(clean);
}
