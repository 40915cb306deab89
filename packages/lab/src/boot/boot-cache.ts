/** Machines that differ only in name, addresses, seed and a few files all start from the state of one boot. */
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { cacheFolder, sha256 } from "@simlab/debian";
import { installedPath, type MachineDescription } from "@simlab/node";
import { DEFAULT_MAC_PREFIX, formatMac } from "@simlab/wire";
import { messageOf } from "../errors.ts";
import type { RunningMachine } from "../run/machine.ts";

const MOST_CACHED_BYTES = 2 * 2 ** 30;
/** The guest has this address, plus the adapter's number, until it is set up. No frame is ever sent with it. */
const STAND_IN_MAC = DEFAULT_MAC_PREFIX * 2 ** 32 + 0x21000001;

export interface SharedBoot {
  machine: RunningMachine;
  description: MachineDescription;
  /** Stands for the bytes of the kernel and the initrd. */
  imageChecksum: string;
  timeout: number;
}

/** Takes out all that tells one machine from another. */
function anonymous({ description }: SharedBoot): MachineDescription {
  const nics = description.nics?.map((nic, index) => ({ ...nic, mac: formatMac(STAND_IN_MAC + index) }));
  return { ...description, nics, rtcStart: undefined };
}

/** Every key of the description counts, unless it is named here as one that a guest cannot notice. */
export function entryOf(boot: SharedBoot, simulator: string): string {
  const { kernel, initrd, engine, lockstep, nics = [], bsd = "pc", ...rest } = anonymous(boot);
  const platform = readFileSync(installedPath(`bsd/${bsd}.bsd`), "utf8");
  const key = JSON.stringify([simulator, boot.imageChecksum, platform, nics.length, rest]);
  return join(cacheFolder(), "boots", `${sha256(key).slice(0, 32)}.ckpt`);
}

/** False if the entry is absent or damaged. */
async function restore(boot: SharedBoot, entry: string): Promise<boolean> {
  if (!existsSync(entry)) return false;
  try {
    await boot.machine.restore(anonymous(boot), { file: entry });
  } catch {
    return false;
  }
  try {
    utimesSync(entry, new Date(), new Date());
  } catch {
    // In a cache that is read-only, nothing is evicted either.
  }
  return true;
}

const bootItself = (boot: SharedBoot): Promise<void> => boot.machine.bootAlone(anonymous(boot), boot.timeout);

/** Removes the entries that were used longest ago. A run that has one open is not disturbed. */
export function evict(folder: string, mostBytes = MOST_CACHED_BYTES): void {
  const entries = readdirSync(folder)
    .filter((name) => name.endsWith(".ckpt"))
    .flatMap((name) => {
      const status = statSync(join(folder, name), { throwIfNoEntry: false });
      return status ? { path: join(folder, name), size: status.size, used: status.mtimeMs } : [];
    })
    .sort((first, second) => second.used - first.used);
  let total = 0;
  for (const [index, { path, size }] of entries.entries()) {
    total += size;
    if (total > mostBytes && index > 0) rmSync(path, { force: true });
  }
}

/** An entry appears through one rename, and runs that race to make it write the same state. */
async function startGroup(entry: string, group: SharedBoot[], warn: (message: string) => void): Promise<void> {
  const restored = await Promise.all(group.map((boot) => restore(boot, entry)));
  const [first, ...others] = group.filter((_, index) => !restored[index]);
  if (!first) return;
  await bootItself(first);
  try {
    mkdirSync(dirname(entry), { recursive: true });
    await first.machine.save(entry, { compress: false, durable: false });
    evict(dirname(entry));
  } catch (error) {
    warn(`the boot of machine "${first.machine.definition.name}" is not cached: ${messageOf(error)}`);
  }
  await Promise.all(others.map(async (boot) => (await restore(boot, entry)) || bootItself(boot)));
}

/** Brings each machine, still unplugged, to where its agent is ready. If `cold`, each gets there by itself. */
export async function startFromSharedBoots(
  boots: SharedBoot[],
  cold: boolean,
  warn: (message: string) => void,
): Promise<unknown> {
  if (cold || boots.length === 0) return Promise.all(boots.map(bootItself));
  const simulator = sha256(readFileSync(installedPath("dist/simlab-node.js")));
  const groups = new Map<string, SharedBoot[]>();
  for (const boot of boots) {
    const entry = entryOf(boot, simulator);
    groups.set(entry, [...(groups.get(entry) ?? []), boot]);
  }
  return Promise.all([...groups].map(([entry, group]) => startGroup(entry, group, warn)));
}
