import { quoted, suggestion } from "@simlab/input";
import type { z } from "zod";
import { MTU_RANGE } from "../../file/schema.ts";
import { addressOrDhcp, macAddress } from "../../file/values.ts";
import type { Conversion } from "../conversion.ts";
import type { MachineDraft } from "../draft.ts";
import type { Notes } from "../notes.ts";
import type { Value } from "./value.ts";

const DEFAULT_MTU = 9500;
/** In place of a node, these name something on the host. */
const HOST_ENDS = ["host", "macvlan", "mgmt-net"];
const OUTWARD_TYPES = [...HOST_ENDS, "vxlan", "vxlan-stitch"];
const PAIR_TYPES = ["veth", "veth-stitch"];
const LINK_KEYS = ["type", "endpoints", "endpoint", "mtu", "ipv4", "ipv6"];
const END_KEYS = ["node", "interface", "mac", "ipv4", "ipv6"];

/** What has become of a node. */
export type Fate = MachineDraft | "bridge" | "left out";

interface End {
  at: number;
  node: string;
  device: string;
  mac?: string;
  ip: string[];
}

interface Link {
  at: number;
  ends: End[];
  mtu: number;
  /** The type by which it leaves the lab. */
  outward?: string;
}

function checked(value: Value | undefined, schema: z.ZodType, notes: Notes): string | undefined {
  const text = value?.text();
  if (!value || !text) return undefined;
  const { error } = schema.safeParse(text);
  return error ? notes.fault(value.at, `${error.issues[0].message}.`) : text;
}

function nameOthers(keys: Map<string, Value>, known: string[], notes: Notes): void {
  for (const [key, { keyAt }] of keys) {
    if (!known.includes(key)) notes.add(keyAt, `${quoted(key)} of links is not carried over.`);
  }
}

function readEnd(value: Value, addresses: (Value | undefined)[], notes: Notes): End | undefined {
  const keys = value.isMapping ? value.entries() : undefined;
  const [node, device, more] = keys
    ? [keys.get("node")?.text(), keys.get("interface")?.text()]
    : value.text().trim().split(":");
  if (!node || !device || more !== undefined) {
    return notes.fault(value.at, 'an endpoint is "NODE:INTERFACE", or has the keys "node" and "interface".');
  }
  if (keys) nameOthers(keys, END_KEYS, notes);
  const given = [...addresses, keys?.get("ipv4"), keys?.get("ipv6")];
  const ip = given.flatMap((address) => checked(address, addressOrDhcp, notes) ?? []);
  return { at: value.at, node, device, ip, mac: checked(keys?.get("mac"), macAddress, notes) };
}

function readMtu(value: Value | undefined, notes: Notes): number {
  const text = value?.text() || "0";
  if (!value || text === "0") return DEFAULT_MTU;
  if (!/^\d+$/.test(text) || Number(text) < MTU_RANGE.least) {
    notes.fault(value.at, `"mtu" must be a whole number of at least ${MTU_RANGE.least}, not ${quoted(text)}.`);
  } else if (Number(text) > MTU_RANGE.most) {
    notes.add(value.at, `an MTU of ${text} becomes ${MTU_RANGE.most}, the most that an E1000 takes.`);
  }
  return Math.min(Number(text), MTU_RANGE.most);
}

function readLink(value: Value, notes: Notes): Link | undefined {
  const keys = value.entries();
  const type = keys.get("type")?.text() || "veth";
  const isPair = PAIR_TYPES.includes(type);
  const outward = OUTWARD_TYPES.includes(type) ? type : undefined;
  if (!isPair && !outward && type !== "dummy") {
    const types = [...PAIR_TYPES, ...OUTWARD_TYPES, "dummy"].join(", ");
    return notes.fault(keys.get("type")?.at ?? value.at, `a link's type is one of ${types}, not ${quoted(type)}.`);
  }
  const given = isPair ? (keys.get("endpoints")?.items() ?? []) : [keys.get("endpoint") ?? []].flat();
  if (given.length !== (isPair ? 2 : 1)) {
    const expected = isPair ? `two "endpoints", and this one has ${given.length}` : 'an "endpoint"';
    return notes.fault(keys.get("endpoints")?.at ?? value.at, `a ${type} link needs ${expected}.`);
  }
  if (!outward) nameOthers(keys, LINK_KEYS, notes);
  const families = ["ipv4", "ipv6"].map((key) => keys.get(key)?.items() ?? []);
  const addressesOf = (index: number): (Value | undefined)[] => families.map((family) => family.at(index));
  const ends = given.flatMap((end, index) => readEnd(end, addressesOf(index), notes) ?? []);
  return { at: value.at, ends, mtu: readMtu(keys.get("mtu"), notes), outward };
}

/** Takes the ends that are on the host out of the links, and refuses those that cannot be. */
function checkEnds(links: Link[], fates: Map<string, Fate>, notes: Notes): void {
  const used = new Set<string>();
  for (const link of links) {
    link.ends = link.ends.filter(({ at, node, device }) => {
      if (!fates.has(node) && HOST_ENDS.includes(node)) {
        link.outward = node;
      } else if (!fates.has(node)) {
        notes.fault(at, `there is no node ${quoted(node)}.${suggestion(node, [...fates.keys()])}`);
      } else if (used.has(`${node}:${device}`)) {
        notes.fault(at, `${quoted(`${node}:${device}`)} is in two links. Give one of them another interface.`);
      }
      used.add(`${node}:${device}`);
      return fates.has(node);
    });
  }
}

/** For each bridge, the first of those that links join it to. Together they are one segment. */
function joinBridges(links: Link[], fates: Map<string, Fate>): Map<string, string> {
  const leaders = new Map([...fates].filter(([, fate]) => fate === "bridge").map(([name]) => [name, name]));
  for (const { ends } of links) {
    const [first, second] = ends.map(({ node }) => leaders.get(node));
    if (first === undefined || second === undefined) continue;
    for (const [name, leader] of leaders) if (leader === second) leaders.set(name, first);
  }
  return leaders;
}

/** Each link becomes a domain, and so does each bridge with all its links. `management` makes that network's. */
export function convertLinks(
  values: Value[],
  fates: Map<string, Fate>,
  management: () => string,
  conversion: Conversion,
): void {
  const { notes } = conversion;
  const links = values.flatMap((value) => readLink(value, notes) ?? []);
  checkEnds(links, fates, notes);
  const leaders = joinBridges(links, fates);
  const segments = new Map([...new Set(leaders.values())].map((name) => [name, conversion.addDomain(name)]));
  for (const { at, ends, mtu, outward } of links) {
    if (outward && outward !== "mgmt-net") {
      const which = quoted(ends.map(({ node, device }) => `${node}:${device}`).join());
      notes.add(at, `the ${outward} link of ${which} leads nowhere. A domain's "uplink" reaches a real network.`);
    }
    const bridge = ends.map(({ node }) => leaders.get(node)).find((leader) => leader !== undefined);
    let domain = bridge === undefined ? undefined : segments.get(bridge);
    for (const { at, node, device, mac, ip } of ends) {
      const machine = fates.get(node);
      if (typeof machine !== "object") continue;
      const name = ends.length === 2 ? ends.map((end) => end.node).join("-") : `${node}-${device}`;
      domain ??= outward === "mgmt-net" ? management() : conversion.addDomain(name);
      machine.plug(at, { name: device, domain, mac, mtu, ip: ip.length > 1 ? ip : ip[0] });
    }
  }
}
