// The files of a Kathara lab beside lab.conf: start-up scripts, the devices' trees, and shared/.
import { isUtf8 } from "node:buffer";
import { readdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { quoted } from "@simlab/input";
import { joinWords } from "../../shell-words.ts";
import type { Conversion } from "../conversion.ts";
import type { MachineDraft } from "../draft.ts";
import { isScript, shortFile } from "../lab-folder.ts";

const RUNNER = "/usr/local/sbin/run-startup";
const RUNNER_TEXT = `#!/bin/bash
# Runs a start-up script to its end, as Kathara does, and then lists the lines that failed.
trap '_status=$?; [ "$BASH_SOURCE" = "$0" ] || _failed+=("\${BASH_SOURCE##*/}:$LINENO: status $_status: $BASH_COMMAND")' ERR
trap '[ -z "$_failed" ] || { printf "%s\\n" "\${_failed[@]}"; exit 1; }' EXIT
_script=$1; shift
. "$_script"
exit 0
`;
const EXECUTABLE_BITS = 0o111;

function decode(bytes: Buffer): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder("utf-16be").decode(bytes);
  if (bytes.includes(0)) return undefined;
  return isUtf8(bytes) ? new TextDecoder().decode(bytes) : bytes.toString("latin1");
}

/** Kathara rids text of byte-order marks and Windows line ends. `isMended` if that changes it. */
function readAsKathara(path: string): { text: string; isMended: boolean } {
  const bytes = shortFile(path) ?? Buffer.alloc(0);
  const text = decode(bytes);
  const hasMark = bytes[0] >= 0xfe || bytes.toString("utf8", 0, 3) === "\ufeff";
  if (text === undefined) return { text: "", isMended: false };
  return { text: text.replace(/\r+\n/g, "\n"), isMended: hasMark || text.includes("\r\n") };
}

export class KatharaFiles {
  /** The text of all the devices' files. */
  readonly texts: string[] = [];
  private readonly names: Set<string>;

  constructor(private readonly conversion: Conversion) {
    this.names = new Set(readdirSync(conversion.folder.path).sort());
  }

  /** Copies the device's tree and its start-up scripts, and runs those. Returns the guest's paths of the tree's files. */
  convert(device: string, machine: MachineDraft): Set<string> {
    const tree = this.copy(device, "", machine);
    const startups = ["shared.startup", `${device}.startup`].flatMap((name) =>
      this.copy(name, `/hostlab/${name}`, machine),
    );
    if (machine.scripts.some((script) => script.includes(`/hostlab/${device}/`))) {
      this.copy(device, `/hostlab/${device}`, machine);
    }
    if (this.copy("shared", "/shared", machine).length > 0) {
      this.conversion.notes.add(0, "shared/ becomes a copy: what a machine writes to /shared stays there.");
    } else if (machine.scripts.some((script) => /\/shared(?![\w.-])/.test(script))) {
      machine.start.push("mkdir -p /shared");
      this.conversion.notes.add(0, "what a machine writes to /shared stays there.");
    }
    if (machine.scripts.some((script) => script.includes("/hosthome"))) {
      this.conversion.notes.lose(machine.name, machine.at, "/hosthome", "a machine does not see the host's files");
    }
    if (startups.length > 0) {
      machine.packages.add("bash");
      machine.standIns.set(RUNNER, RUNNER_TEXT);
    }
    machine.start.push(...startups.map((path) => joinWords([RUNNER, path])));
    return new Set(tree);
  }

  nameTheRest(devices: Set<string>): void {
    for (const name of this.names) {
      const [, device, kind] = /^(.+)\.(startup|shutdown)$/.exec(name) ?? [];
      const reasons: [boolean, string][] = [
        [name === "lab.dep", "all machines start side by side, once all have their links"],
        [name === "lab.ext" || name === "lab.link", 'a domain\'s "uplink" reaches a real network'],
        [kind === "shutdown", "machines are simply switched off"],
        [kind === "startup" && device !== "shared" && !devices.has(device), "lab.conf has no such device"],
      ];
      const reason = reasons.find(([applies]) => applies)?.[1];
      if (reason) this.conversion.notes.add(0, `${quoted(name)} is not carried over: ${reason}.`);
    }
  }

  /** File by file, because Kathara follows links and mends text. Returns the guest's paths. */
  private copy(name: string, target: string, machine: MachineDraft): string[] {
    const { folder } = this.conversion;
    const top = join(folder.path, name);
    if (!this.names.has(name) || !folder.admit(machine.at, top)) return [];
    const files = folder.walk(machine.at, top, { followLinks: true }) ?? [];
    const wanted = files.filter(({ path, inner }) => target + inner !== "" && basename(path) !== ".DS_Store");
    const executables: string[] = [];
    for (const { path, inner } of wanted) {
      const isShared = name === "shared";
      const { text, isMended } = readAsKathara(path);
      // shared/ is mounted as it is.
      machine.addFile(target + inner, isMended && !isShared ? { text } : path);
      if (inner && isMended && !isShared && statSync(path).mode & EXECUTABLE_BITS) executables.push(target + inner);
      if (name.endsWith(".startup") || isScript(path, text)) machine.scripts.push(text);
      if (!isShared) this.texts.push(text);
    }
    if (executables.length > 0) machine.start.push(joinWords(["chmod", "+x", ...executables]));
    return wanted.map(({ inner }) => target + inner);
  }
}
