// Where Wireshark looks for extcap programs, and the one that leads it to simlab.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { installedPath } from "@simlab/node";
import { quoteWord } from "../shell-words.ts";

const HEADING = '#!/bin/sh\n# Written by "simlab extcap install".\n';

/** Wireshark is often started from a desktop, with a PATH that has neither Node nor simlab. */
export function extcapScript(): string {
  const words = [process.execPath, installedPath("dist/simlab.js")].map(quoteWord);
  return `${HEADING}exec ${words.join(" ")} extcap serve "$@"\n`;
}

/** The user's own folder, if tshark names it. Otherwise both that of Wireshark from 4.2 on and that of older ones. */
export function extcapFolders(): string[] {
  const { stdout } = spawnSync("tshark", ["-G", "folders"], { encoding: "utf8" });
  const named = /^Personal Extcap path:\s*(\/.+)$/m.exec(stdout ?? "")?.[1];
  const settings = process.env.XDG_CONFIG_HOME || join(homedir(), ".config");
  return named ? [named] : [join(homedir(), ".local/lib/wireshark/extcap"), join(settings, "wireshark/extcap")];
}

export const extcapPath = (folder: string): string => join(folder, "simlab");

/** `stale` leads to another install of simlab or of Node. */
export function extcapState(folder: string): "absent" | "current" | "stale" | "foreign" {
  try {
    const text = readFileSync(extcapPath(folder), "utf8");
    return text === extcapScript() ? "current" : text.startsWith(HEADING) ? "stale" : "foreign";
  } catch (error) {
    return ["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "") ? "absent" : "foreign";
  }
}
