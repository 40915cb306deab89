/** Chooses among the kernel's modules, and lays them out so that BusyBox's `modprobe` finds them by name or alias. */
import { posix } from "node:path";
import { cpioArchive, type GuestEntry } from "./cpio.ts";

/** What BusyBox's own commands can put to use. Paths start at the kernel/ folder. */
const BASIC = [
  "net/(8021q/8021q|bridge/bridge|sctp/sctp|ipv4/(ipip|ip_gre|tcp_(?!diag)\\w+)|ipv6/(sit|ip6_tunnel|ip6_gre))",
  "drivers/net/(dummy|macvlan|tun|veth|vrf|bonding/bonding|vxlan/vxlan)",
  "crypto/crc32c_generic",
];

/** With these, `ip`, `tc`, `ss`, `nft`, `iptables`, `wg` and the daemons for routing and tunnels lack nothing. */
const NETWORK = [
  ...BASIC,
  "net/(8021q|bridge|dccp|ipv4|ipv6|key|l2tp|mpls|mptcp|netfilter|netlink|nsh|openvswitch|packet|sched|sctp|tls|unix|xfrm)/.+",
  "net/core/pktgen",
  "drivers/net/(geneve|gtp|ifb|macsec|macvtap|nlmon|(ipvlan|ppp|team|wireguard)/.+)",
  // Ciphers and text searches are asked for by name at run time, so no module lists them as dependencies.
  "crypto/(aes_generic|authenc|authencesn|cbc|ccm|chacha20poly1305|chacha_generic|cmac|ctr|deflate|des_generic|drbg)",
  "crypto/(ecb|echainiv|gcm|ghash-generic|jitterentropy_rng|poly1305_generic|seqiv|sha512_generic|xcbc)",
  "lib/ts_\\w+",
];

export type ModuleSet = "basic" | "network";

/** Part of the cache's keys. */
export const MODULE_RECIPE = [1, BASIC, NETWORK];

const MODULE_PATH = /^(?:\/usr)?(\/lib\/modules\/[^/]+)\/kernel\/(.+)\.ko$/;
const BUILT_IN_LIST = /^(\/usr)?\/lib\/modules\/[^/]+\/modules\.builtin$/;
const NEEDED_PLACES = /\/kernel\/(net|lib|crypto|arch|drivers\/net(?!\/(ethernet|wireless|usb|can)))\//;

/**
 * BusyBox offers a file to the kernel as it is before it tries to unpack it, and the kernel would complain on the
 * console of each. One that ends in a signature of an impossible length is turned down in silence. gunzip ignores it.
 */
const QUIET_ENDING = Buffer.concat([Buffer.alloc(12, 0xff), Buffer.from("~Module signature appended~\n")]);

export const isModuleFile = (path: string): boolean => MODULE_PATH.test(path) || BUILT_IN_LIST.test(path);

/** Covers the standard sets and their dependencies. All modules together would fill 400 MB. */
export const mayBeNeeded = (path: string): boolean =>
  BUILT_IN_LIST.test(path) || (MODULE_PATH.test(path) && NEEDED_PLACES.test(path));

/** To the kernel, "-" and "_" in a module's name are the same. */
export const moduleName = (path: string): string => posix.basename(path, ".ko").replaceAll("-", "_");

interface Module {
  /** Such as net/bridge/bridge. */
  place: string;
  data: Buffer;
}

/** The values of a key in the module's .modinfo section. */
function information({ data }: Module, key: string): string[] {
  const [values, start] = [[] as string[], `\0${key}=`];
  for (let at = data.indexOf(start); at >= 0; at = data.indexOf(start, at + 1)) {
    values.push(data.toString("latin1", at + start.length, data.indexOf(0, at + 1)));
  }
  return values;
}

/** The modules among the files of a kernel's package. */
export class KernelModules {
  private readonly modules = new Map<string, Module>();
  private readonly packed = new Map<Module, Buffer>();
  private folder = "/lib/modules";
  private builtInList = "";

  constructor(entries: readonly GuestEntry[]) {
    for (const entry of entries) {
      if (entry.type !== "file") continue;
      const data = Buffer.isBuffer(entry.data) ? entry.data : Buffer.from(entry.data);
      if (BUILT_IN_LIST.test(entry.path)) this.builtInList = data.toString();
      const [, folder, place] = MODULE_PATH.exec(entry.path) ?? [];
      if (place === undefined) continue;
      this.folder = folder;
      this.modules.set(moduleName(entry.path), { place, data });
    }
  }

  /** Also those that are built into the kernel. */
  get names(): string[] {
    return [...this.modules.keys(), ...this.builtInList.split("\n").filter(Boolean).map(moduleName)];
  }

  inSet(set: ModuleSet): string[] {
    const pattern = new RegExp(`^(${(set === "basic" ? BASIC : NETWORK).join("|")})$`);
    return [...this.modules].flatMap(([name, { place }]) => (pattern.test(place) ? [name] : []));
  }

  /** These modules and all that they need, compressed, with the lists that `depmod` would write. */
  async archive(names: readonly string[]): Promise<Buffer> {
    // Node's own zlib gives other bytes on other hosts, and guests would then count other instructions.
    const { gzipSync } = await import("fflate");
    const chosen = [...this.loadOrder(names)];
    const pathOf = ({ place }: Module): string => `kernel/${place}.ko.gz`;
    const file = (path: string, data: Buffer | string): GuestEntry => ({
      type: "file",
      path: `${this.folder}/${path}`,
      data,
    });
    const files = chosen.map((module) => {
      const data = this.packed.get(module) ?? Buffer.concat([gzipSync(module.data, { mtime: 0 }), QUIET_ENDING]);
      this.packed.set(module, data);
      return file(pathOf(module), data);
    });
    const dependencies = chosen.map((module) => {
      const [, ...needed] = [...this.loadOrder([module.place])].reverse();
      return `${[`${pathOf(module)}:`, ...needed.map(pathOf)].join(" ")}\n`;
    });
    const aliases = chosen.flatMap((module) =>
      information(module, "alias").map((alias) => `alias ${alias} ${moduleName(module.place)}\n`),
    );
    return cpioArchive([
      ...files,
      file("modules.dep", dependencies.join("")),
      file("modules.alias", aliases.join("")),
      file("modules.builtin", this.builtInList),
    ]);
  }

  /** Dependencies come first. A name with no module is built into the kernel. */
  private loadOrder(names: readonly string[], order = new Set<Module>()): Set<Module> {
    for (const name of names) {
      const module = this.modules.get(moduleName(name));
      if (!module || order.has(module)) continue;
      this.loadOrder(information(module, "depends")[0]?.split(",") ?? [], order);
      order.add(module);
    }
    return order;
  }
}

export async function standardModuleArchives(entries: readonly GuestEntry[]): Promise<Record<string, Buffer>> {
  const modules = new KernelModules(entries);
  return {
    "basic-modules": await modules.archive(modules.inSet("basic")),
    "network-modules": await modules.archive(modules.inSet("network")),
  };
}
