// What a node takes from the host's files: binds and env-files.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { posix, resolve } from "node:path";
import { quoted, readText } from "@simlab/input";
import type { Conversion } from "../conversion.ts";
import type { MachineDraft } from "../draft.ts";
import { isScript, isWithin, shortFile, statusOf } from "../lab-folder.ts";
import type { TopologyNode } from "./node.ts";
import type { Value } from "./value.ts";

export interface NodeContext {
  node: TopologyNode;
  machine: MachineDraft;
  conversion: Conversion;
  /** Replaces the magic variables. */
  expand(text: string): string;
}

/** The absolute path, if it may be read. */
export function admittedPath(at: number, given: string, { conversion, expand }: NodeContext): string | undefined {
  const { folder, notes } = conversion;
  const path = resolve(folder.path, expand(given).replace(/^~(?=\/|$)/, homedir));
  if (existsSync(path) || !isWithin(path, folder.path)) return folder.admit(at, path) ? path : undefined;
  if (/__clab(Node)?Dir__/.test(given) || isWithin(path, resolve(folder.path, expand("__clabDir__")))) {
    return notes.add(at, `${quoted(given)} is not carried over: containerlab makes it as it deploys.`);
  }
  const unset = /\$\{?([A-Za-z_]\w*)/.exec(given)?.[1];
  const advice = unset ? `Is $${unset} set?` : `Paths are relative to the topology file, so this is ${quoted(path)}.`;
  return notes.fault(at, `there is no file ${quoted(expand(given))}. ${advice}`);
}

/** Returns the guest's paths of all the files that the binds bring. */
export function convertBinds(context: NodeContext): Set<string> {
  const { node, machine, conversion, expand } = context;
  const { folder, notes } = conversion;
  const binds = new Map<string, { at: number; source: string; isReadOnly: boolean }>();
  for (const item of node.items("binds")) {
    const [source, target, options = "", more] = item.text().split(":");
    if (target === undefined && source.startsWith("/")) {
      notes.lose(machine.name, item.at, `the volume ${quoted(source)}`, "all of a machine's files are in its RAM");
    } else if (!source || !target?.startsWith("/") || more !== undefined) {
      notes.fault(item.at, `a bind is "SOURCE:/TARGET" or "SOURCE:/TARGET:OPTIONS", not ${quoted(item.text())}.`);
    } else {
      binds.set(posix.resolve(expand(target)), { at: item.at, source, isReadOnly: options.split(",").includes("ro") });
    }
  }
  const brought = new Set<string>();
  for (const [target, { at, source, isReadOnly }] of binds) {
    const path = admittedPath(at, source, context);
    const files = path === undefined ? undefined : folder.walk(at, path);
    if (path === undefined || !files) continue;
    machine.addFile(target, path);
    if (!isReadOnly) notes.add(at, "binds become copies: what a machine writes there does not reach the host.");
    for (const file of files) {
      brought.add(target + file.inner);
      const text = shortFile(file.path)?.toString() ?? "";
      if (isScript(file.path, text)) machine.scripts.push(text);
    }
  }
  return brought;
}

function readEnvFile(item: Value, context: NodeContext): undefined {
  const path = admittedPath(item.at, item.text(), context);
  if (path === undefined) return;
  if (!statusOf(path)?.isFile()) return context.conversion.notes.fault(item.at, `${quoted(item.text())} is a folder.`);
  for (const line of readText(path).split("\n")) {
    const [, name, written] = /^\s*(?:export\s+)?([^#\s=][^\s=]*)\s*=\s*(.*)$/.exec(line) ?? [];
    if (name === undefined) continue;
    const [, , inQuotes] = /^(["'])(.*)\1\s*(#.*)?$/.exec(written) ?? [];
    context.machine.setVariable(item.at, name, inQuotes ?? written.replace(/\s#.*/, "").trim());
  }
}

export function convertEnvironment(context: NodeContext): void {
  const { node, machine, conversion } = context;
  for (const item of node.items("env-files")) readEnvFile(item, context);
  for (const [name, value] of node.entries("env")) {
    if (name !== "__IMPORT_ENVS") machine.setVariable(value.keyAt, name, value.text());
    else conversion.notes.lose(machine.name, value.keyAt, name, "name the variables that it needs");
  }
}
