import { suggestion } from "@simlab/input";
import { BadInput, UnknownPackage } from "./errors.ts";
import { compareVersions } from "./version.ts";

export interface DebianPackage {
  name: string;
  version: string;
  /** Each requirement lists its alternatives. */
  requirements: string[][];
  provides: string[];
  /** Every Debian system has it, so no package lists it as a requirement. */
  isEssential: boolean;
  filename: string;
  sha256: string;
}

function parsePackage(paragraph: string): DebianPackage | undefined {
  const field = (name: string): string => {
    const start = paragraph.indexOf(`\n${name}:`);
    if (start < 0) return "";
    return /^.*(\n[ \t].*)*/.exec(paragraph.slice(start + name.length + 2))?.[0].trim() ?? "";
  };
  const relations = (name: string): string[][] =>
    field(name)
      .split(",")
      .filter((relation) => relation.trim() !== "")
      .map((relation) => relation.split("|").map((choice) => choice.trim().split(/[\s:(]/)[0]));
  if (!["amd64", "all"].includes(field("Architecture"))) return undefined;
  return {
    name: field("Package"),
    version: field("Version"),
    requirements: [...relations("Pre-Depends"), ...relations("Depends")],
    provides: relations("Provides").flat(),
    isEssential: field("Essential") === "yes",
    filename: field("Filename"),
    sha256: field("SHA256"),
  };
}

/** The newest amd64 version of each package in a Debian "Packages" list. */
export class Catalogue {
  private readonly packages = new Map<string, DebianPackage>();

  constructor(
    list: string,
    private readonly origin: string,
  ) {
    for (const paragraph of list.split("\n\n")) {
      const found = parsePackage(`\n${paragraph}`);
      if (!found) continue;
      const known = this.packages.get(found.name);
      if (!known || compareVersions(found.version, known.version) > 0) this.packages.set(found.name, found);
    }
  }

  get(name: string): DebianPackage {
    const found = this.find([name]);
    if (found) return found;
    throw new UnknownPackage(
      name,
      `${this.origin} has no package "${name}".${suggestion(name, [...this.packages.keys()])}`,
    );
  }

  /** The kernel that Debian installs by default, or else the newest of the standard flavour. */
  kernel(): DebianPackage {
    const preferred = this.packages.get("linux-image-amd64")?.requirements[0]?.[0] ?? "";
    const standard = [...this.packages.values()]
      .filter(({ name }) => /^linux-image-\d[^-]*(-\d+)?-amd64(-unsigned)?$/.test(name))
      .sort((a, b) => compareVersions(b.version, a.version));
    const found = this.packages.get(preferred) ?? standard[0];
    if (!found) throw new BadInput(`${this.origin} has no kernel: it needs a package linux-image-VERSION-amd64.`);
    return found;
  }

  has(name: string): boolean {
    return this.packages.has(name);
  }

  essentialNames(): string[] {
    return [...this.packages.values()].flatMap(({ name, isEssential }) => (isEssential ? [name] : [])).sort();
  }

  /** The named packages and all that they need, dependencies first. A need for one of `leftOut` counts as met. */
  withDependencies(names: readonly string[], leftOut: readonly string[] = []): DebianPackage[] {
    const taken = new Set(names.map((name) => this.get(name)));
    const ordered: DebianPackage[] = [];
    const visit = (wanted: DebianPackage): void => {
      for (const choices of wanted.requirements) {
        const isMet = [...taken].some(({ name, provides }) => [name, ...provides].some((n) => choices.includes(n)));
        if (isMet || choices.some((choice) => leftOut.includes(choice))) continue;
        const found = this.find(choices);
        if (!found) throw new BadInput(`${this.origin} has no package "${choices[0]}", which "${wanted.name}" needs.`);
        taken.add(found);
        visit(found);
      }
      ordered.push(wanted);
    };
    for (const wanted of [...taken]) visit(wanted);
    return ordered;
  }

  private find(choices: string[]): DebianPackage | undefined {
    for (const choice of choices) {
      const found =
        this.packages.get(choice) ?? [...this.packages.values()].find(({ provides }) => provides.includes(choice));
      if (found) return found;
    }
    return undefined;
  }
}
