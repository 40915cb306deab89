import type { Value } from "./value.ts";

type Keys = Map<string, Value>;

/** The keys that all nodes, the nodes of a kind and those of a group inherit. */
export interface Inheritance {
  defaults: Keys;
  kinds: Map<string, Keys>;
  groups: Map<string, Keys>;
}

const textOf = (keys: Keys | undefined, key: string): string | undefined => keys?.get(key)?.text() || undefined;

/** A node with all that it inherits. It remembers which keys were asked for, so that the others can be named. */
export class TopologyNode {
  readonly kind: string | undefined;
  /** The most general first. */
  private readonly levels: Keys[];
  private readonly asked = new Set(["kind", "group"]);

  constructor(
    readonly name: string,
    readonly at: number,
    own: Keys,
    { defaults, kinds, groups }: Inheritance,
  ) {
    const kindOfGroup = (keys: Keys): string | undefined => textOf(groups.get(textOf(keys, "group") ?? ""), "kind");
    const kind = textOf(own, "kind") ?? kindOfGroup(own) ?? kindOfGroup(defaults) ?? textOf(defaults, "kind");
    this.kind = kind?.toLowerCase();
    const ofKind = kinds.get(kind ?? "linux");
    const ofGroup = groups.get(textOf(own, "group") ?? textOf(ofKind, "group") ?? textOf(defaults, "group") ?? "");
    this.levels = [defaults, ofKind, ofGroup, own].flatMap((keys) => keys ?? []);
  }

  /** The key's value at each level that has one, the most general first. */
  all(key: string): Value[] {
    this.asked.add(key);
    return this.levels.flatMap((keys) => keys.get(key) ?? []).filter((value) => !value.isEmpty);
  }

  /** For a key of which the nearest level decides. */
  one(key: string): Value | undefined {
    return this.all(key).at(-1);
  }

  /** For a list to which each level adds. */
  items(key: string): Value[] {
    return this.all(key).flatMap((value) => value.items());
  }

  /** For a mapping that is merged entry by entry. */
  entries(key: string): Keys {
    return new Map(this.all(key).flatMap((value) => [...value.entries()]));
  }

  unasked(): Keys {
    const entries = this.levels.flatMap((keys) => [...keys]);
    return new Map(entries.filter(([key, value]) => !this.asked.has(key) && !value.isEmpty));
  }
}

/** Replaces containerlab's magic variables. Its own folder for a lab lies beside the topology file. */
export function expandMagic(text: string, lab: string, node: string): string {
  const values: Record<string, string> = {
    LabName: `clab-${lab}`,
    Dir: `clab-${lab}`,
    NodeName: node,
    NodeDir: `clab-${lab}/${node}`,
  };
  return text.replace(/__clab(LabName|Dir|NodeName|NodeDir)__/g, (_, name: string) => values[name]);
}

export function containerName(prefix: string, lab: string, node: string): string {
  if (prefix === "") return node;
  return prefix === "__lab-name" ? `${lab}-${node}` : `${prefix}-${lab}-${node}`;
}
