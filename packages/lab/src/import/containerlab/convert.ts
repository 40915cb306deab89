import { parse } from "node:path";
import { quoted, readYamlText, suggestion } from "@simlab/input";
import { Conversion, type ImportedLab } from "../conversion.ts";
import { FRR_DAEMONS_FILE, prepareFrr, START_FRR } from "../frr.ts";
import { installImage, knownSoftware } from "../images.ts";
import { parseSize } from "../memory.ts";
import type { Notes } from "../notes.ts";
import { installPrograms } from "../programs.ts";
import { convertCommands } from "./commands.ts";
import { convertFrrKind, FRR_KINDS } from "./frr-kind.ts";
import { convertBinds, convertEnvironment, type NodeContext } from "./host-inputs.ts";
import { convertLinks, type Fate } from "./links.ts";
import { ManagementNetwork } from "./management.ts";
import { containerName, expandMagic, type Inheritance, TopologyNode } from "./node.ts";
import { parseTopology, type Value } from "./value.ts";

const BRIDGE_KINDS = ["bridge", "ovs-bridge"];
const TOPOLOGY_KEYS = ["defaults", "kinds", "groups", "nodes", "links"];
const CARRIED_KEYS = ["image", "binds", "env", "env-files", "exec", "cmd", "entrypoint", "sysctls", "stages", "memory"];

/** Why these keys of a node are left behind. */
const REASONS = new Map([
  ["ports", 'a gateway\'s "forward" does that'],
  ["cpu", 'it is a share of the host\'s time. "cpus" gives a machine more processors'],
  ["user", "all commands run as root"],
  ["cap-add", "root has every capability"],
  ["healthcheck", 'a step with "retry" does that'],
  ["wait-for", "all machines start side by side"],
  ["startup-config", 'containerlab does not apply it to "kind: linux" either'],
]);

function nameOthers(keys: Map<string, Value>, known: string[], notes: Notes): void {
  for (const [key, { keyAt }] of keys) {
    if (!known.includes(key)) notes.add(keyAt, `${quoted(key)} is not carried over.${suggestion(key, known)}`);
  }
}

function readNodes(topology: Map<string, Value>): TopologyNode[] {
  const byName = (key: string): [string, Value][] => [...(topology.get(key)?.entries() ?? [])];
  const keysByName = (key: string) => new Map(byName(key).map(([name, value]) => [name, value.entries()]));
  const inheritance: Inheritance = {
    defaults: new Map(byName("defaults")),
    kinds: keysByName("kinds"),
    groups: keysByName("groups"),
  };
  return byName("nodes").map(([name, value]) => new TopologyNode(name, value.keyAt, value.entries(), inheritance));
}

function fateOf(node: TopologyNode, conversion: Conversion): Fate {
  const { name, at, kind } = node;
  if (kind !== undefined && BRIDGE_KINDS.includes(kind)) {
    conversion.notes.add(at, `the bridge ${quoted(name)} becomes a domain, which does not reach the host.`);
    return "bridge";
  }
  const image = node.one("image")?.text();
  const isLinux = kind === undefined ? !image || knownSoftware(image) : ["linux", ...FRR_KINDS].includes(kind);
  if (isLinux) return conversion.addMachine(at, name);
  const what = kind === undefined ? "it has no kind" : `its kind is ${quoted(kind)}`;
  conversion.notes.add(at, `node ${quoted(name)} is not carried over: ${what}, not linux. Its links lead nowhere.`);
  return "left out";
}

function convertResolver({ node, machine }: NodeContext): void {
  const settings = node.entries("dns");
  const words = (key: string): string[] => (settings.get(key)?.items() ?? []).map((item) => item.text());
  const lines = [
    ...words("servers").map((server) => `nameserver ${server}\n`),
    ...["search", "options"].flatMap((key) => (words(key).length > 0 ? `${key} ${words(key).join(" ")}\n` : [])),
  ];
  if (lines.length > 0) machine.addFile("/etc/resolv.conf", { text: lines.join("") });
}

function convertNode(context: NodeContext, management: ManagementNetwork): void {
  const { node, machine, conversion } = context;
  const { notes } = conversion;
  const image = node.one("image");
  const isFrrKind = FRR_KINDS.includes(node.kind ?? "");
  const software = installImage(machine, image?.at ?? node.at, image?.text() || (isFrrKind ? "frr" : undefined), notes);
  convertResolver(context);
  convertEnvironment(context);
  const brought = convertBinds(context);
  if (isFrrKind) convertFrrKind(context, brought);
  // An image that is given FRR's list of daemons was made from FRR's, whatever it is called.
  convertCommands(brought.has(FRR_DAEMONS_FILE) ? [START_FRR] : (software.start ?? []), context);
  management.join(node, machine);
  // A new network namespace takes this over from its host, where Docker has turned it on.
  machine.setSysctl(node.at, "net.ipv4.ip_forward", "1");
  for (const [name, value] of node.entries("sysctls")) machine.setSysctl(value.keyAt, name, value.text());
  installPrograms(machine, software, brought, notes);
  prepareFrr(machine, brought);
  const memory = node.one("memory");
  const bytes = memory && parseSize(memory.text(), 1);
  if (memory && bytes === undefined)
    notes.fault(memory.at, `expected a size such as 1GB, not ${quoted(memory.text())}.`);
  if (memory && bytes) machine.memoryLimit = { at: memory.keyAt, key: "memory", bytes };
  for (const [key, { keyAt }] of node.unasked()) {
    const slip = suggestion(key, CARRIED_KEYS);
    if (slip && !REASONS.has(key)) notes.add(keyAt, `${quoted(key)} is not carried over.${slip}`);
    else notes.lose(machine.name, keyAt, quoted(key), REASONS.get(key));
  }
}

export function convertContainerlab(file: string, folder: string, warn: (message: string) => void): ImportedLab {
  const text = readYamlText(file);
  const conversion = new Conversion(file, text, folder, warn);
  const { notes } = conversion;
  const top = parseTopology(text, notes).entries();
  const topology = top.get("topology")?.entries() ?? new Map<string, Value>();
  const nodes = readNodes(topology);
  if (nodes.length === 0)
    notes.fault(top.get("topology")?.keyAt ?? 0, 'the file needs "topology", with "nodes" in it.');
  notes.problems.throwIfAny();
  // x- keys only hold anchors.
  nameOthers(new Map([...top].filter(([key]) => !/^x-/.test(key))), ["name", "prefix", "mgmt", "topology"], notes);
  nameOthers(topology, TOPOLOGY_KEYS, notes);
  const name = top.get("name")?.text() || parse(file).name.replace(/[.-]clab$/, "");

  const settings = top.get("mgmt")?.isMapping ? top.get("mgmt")?.entries() : undefined;
  for (const [key, { keyAt }] of settings ?? []) {
    if (!/^ipv[46][-_]subnet$/.test(key)) notes.lose('"mgmt"', keyAt, quoted(key));
  }
  const links = topology.get("links")?.items() ?? [];
  const management = new ManagementNetwork(
    settings ?? new Map(),
    nodes,
    links.length === 0 && nodes.length > 1,
    conversion,
  );
  const fates = new Map(nodes.map((node) => [node.name, fateOf(node, conversion)]));
  convertLinks(links, fates, management.domain, conversion);
  for (const node of nodes) {
    const machine = fates.get(node.name);
    if (machine === "bridge") {
      for (const { at } of node.items("exec")) notes.lose(quoted(node.name), at, '"exec"', "a domain runs nothing");
    }
    if (typeof machine !== "object") continue;
    convertNode({ node, machine, conversion, expand: (text) => expandMagic(text, name, node.name) }, management);
  }
  management.writeHosts((node) => containerName(top.get("prefix")?.text() ?? "clab", name, node));
  return conversion.finish(name);
}
