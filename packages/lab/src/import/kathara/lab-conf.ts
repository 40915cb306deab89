import { quoted } from "@simlab/input";
import type { Notes } from "../notes.ts";

const ASSIGNMENT = /^(\s*)(\w+)\[(\w+)\](\s*=\s*)(.*)$/;
const INFORMATION = /^\s*(\w+)\s*=(.*)$/;

export interface Setting {
  /** An interface's number, or an option's name. */
  key: string;
  value: string;
  at: number;
  valueAt: number;
}

export interface LabConf {
  name?: string;
  /** In the order in which they first appear. */
  devices: Map<string, Setting[]>;
}

export const blankComments = (text: string): string =>
  text.replace(/^[ \t]*(#|LAB_(?!NAME)).*/gm, (line) => " ".repeat(line.length));

/** A value may be in quotes, and have a comment after it. */
function unquote(written: string): string | undefined {
  const text = written.trim();
  if (!/^["']/.test(text)) return text.replace(/\s#.*/, "").trim();
  return /^(["'])(.*?)\1\s*(#.*)?$/.exec(text)?.[2];
}

export function parseLabConf(text: string, notes: Notes): LabConf {
  const conf: LabConf = { devices: new Map() };
  for (const { 0: line, index } of text.matchAll(/.+/g)) {
    if (/^\s*(#|$)/.test(line)) continue;
    const [, indent, device, key, equals, written] = ASSIGNMENT.exec(line) ?? [];
    const [, information, content] = INFORMATION.exec(line) ?? [];
    if (device !== undefined) {
      const at = index + indent.length;
      const valueAt = at + `${device}[${key}]${equals}`.length;
      const value = unquote(written);
      if (device === "shared") notes.fault(at, '"shared" is reserved, and cannot be a device.');
      else if (!value) notes.fault(valueAt, value === undefined ? "this quote is not closed." : "a value is missing.");
      else if (conf.devices.has(device)) conf.devices.get(device)?.push({ key, value, at, valueAt });
      else conf.devices.set(device, [{ key, value, at, valueAt }]);
    } else if (information === "LAB_NAME") {
      conf.name = unquote(content);
    } else if (information === undefined) {
      const forms = 'DEVICE[NUMBER]="DOMAIN", DEVICE[OPTION]="VALUE" or LAB_NAME="NAME"';
      notes.fault(index, `expected ${forms}, not ${quoted(line.trim())}.`);
    } else if (!/^LAB_(DESCRIPTION|VERSION|AUTHOR|EMAIL|WEB)$/.test(information)) {
      notes.add(index, `${quoted(information)} is not carried over.`);
    }
  }
  return conf;
}
