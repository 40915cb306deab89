import { MEBIBYTE } from "../file/values.ts";
import { MOST_MEMORY } from "../image/memory.ts";
import type { MachineDraft } from "./draft.ts";
import { TOOLS } from "./images.ts";
import type { Notes } from "./notes.ts";

/** What is sure to be enough for the built-in image, for the usual tools, and for what else an importer may add. */
const AMPLE_MEBIBYTES = { bare: 128, tools: 256, more: 512 };

/** "512m", "1.5 GB" or "1Gib" in bytes. A bare number counts in `bareUnit`. */
export function parseSize(text: string, bareUnit: number): number | undefined {
  const [, number, unit] = /^(\d+(?:\.\d+)?) ?(b|[kmgt]i?b?)?$/i.exec(text.trim()) ?? [];
  if (number === undefined) return undefined;
  return Number(number) * (unit ? 1024 ** "bkmgt".indexOf(unit[0].toLowerCase()) : bareUnit);
}

/** A container's limit becomes the size of the RAM, if that holds a kernel and all files too. */
export function memoryOf({ name, memoryLimit, packages }: MachineDraft, notes: Notes): string | undefined {
  if (!memoryLimit) return undefined;
  const { at, key, bytes } = memoryLimit;
  const need = packages.size === 0 ? "bare" : [...packages].every((name) => TOOLS.includes(name)) ? "tools" : "more";
  if (bytes < AMPLE_MEBIBYTES[need] * MEBIBYTE) {
    return notes.lose(name, at, `"${key}"`, "RAM also holds the kernel and all files, so simlab picks its size");
  }
  if (bytes > MOST_MEMORY) notes.addFor(name, at, (owners) => `"${key}" of ${owners} is cut to 3G.`);
  return `${Math.ceil(Math.min(bytes, MOST_MEMORY) / MEBIBYTE)}M`;
}
