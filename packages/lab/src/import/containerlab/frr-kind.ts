// A node of `kind: frr` is a Linux one for which containerlab writes FRR's files.
import { quoted, suggestion } from "@simlab/input";
import { FRR_DAEMONS_FILE, FRR_INTEGRATED_FILE } from "../frr.ts";
import { statusOf } from "../lab-folder.ts";
import { admittedPath, type NodeContext } from "./host-inputs.ts";

export const FRR_KINDS = ["frr", "frrouting"];

const DAEMONS = "babeld bfdd bgpd eigrpd fabricd isisd ldpd nhrpd ospf6d ospfd pathd pbrd pimd ripd ripngd vrrpd".split(
  " ",
);
const ALWAYS_ON = ["mgmtd", "staticd", "watchfrr", "zebra"];

function chosenDaemons({ node, machine, conversion: { notes } }: NodeContext): string[] {
  const extras = node.entries("extras");
  for (const [key, { keyAt }] of extras) if (key !== "frr") notes.lose(machine.name, keyAt, quoted(key));
  const items = extras.get("frr")?.entries().get("daemons")?.items() ?? [];
  if (items.length === 0) return DAEMONS;
  for (const item of items) {
    const name = item.text();
    if (DAEMONS.includes(name) || ALWAYS_ON.includes(name)) continue;
    notes.add(item.at, `${quoted(name)} is not carried over: Debian's FRR lacks it.${suggestion(name, DAEMONS)}`);
  }
  return DAEMONS.filter((name) => items.some((item) => item.text() === name));
}

function startupConfig(context: NodeContext): string | { text: string } | undefined {
  const { node, machine, conversion } = context;
  const value = node.one("startup-config");
  if (!value) return undefined;
  const text = value.text();
  if (text.includes("\n")) return { text };
  if (/^\w+:\/\//.test(text)) {
    return conversion.notes.lose(machine.name, value.at, '"startup-config"', "an import downloads nothing");
  }
  const path = admittedPath(value.at, text, context);
  if (path === undefined || statusOf(path)?.isFile()) return path;
  return conversion.notes.fault(value.at, `${quoted(text)} is a folder.`);
}

/** Adds the files that the node's binds have not `brought`, there and to the machine. */
export function convertFrrKind(context: NodeContext, brought: Set<string>): void {
  const switches = chosenDaemons(context).map((name) => `${name}=yes\n`);
  const files = {
    [FRR_DAEMONS_FILE]: { text: `${switches.join("")}vtysh_enable=yes\n` },
    [FRR_INTEGRATED_FILE]: startupConfig(context) ?? { text: "frr defaults traditional\n" },
  };
  for (const [path, content] of Object.entries(files)) {
    if (!brought.has(path)) context.machine.addFile(path, content);
    brought.add(path);
  }
  context.machine.setSysctl(context.node.at, "net.ipv6.conf.all.forwarding", "1");
}
