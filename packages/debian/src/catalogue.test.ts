import { expect, it } from "vitest";
import { Catalogue } from "./catalogue.ts";
import { compareVersions } from "./version.ts";

const entry = (name, more = "", version = "1") =>
  `Package: ${name}\nVersion: ${version}\nArchitecture: amd64\n${more}\n`;

it("orders versions as Debian does", () => {
  const ascending = [
    "1.0~~",
    "1.0~rc1",
    "1.0",
    "1.0-1",
    "1.0-1+b1",
    "1.0-10",
    "1.0a",
    "1.0+x",
    "1.0.1",
    "1.10",
    "1:0.1",
  ];
  for (const [low, a] of ascending.entries()) {
    for (const [high, b] of ascending.entries())
      expect(Math.sign(compareVersions(a, b)), `${a} ${b}`).toBe(Math.sign(low - high));
  }
});

it("follows dependencies through cycles, alternatives and virtual packages", () => {
  const list = [
    entry("app", "Pre-Depends: libc (>= 2)\nDepends: absent | second:any,\n awk, debconf | other, gawk | chosen\n"),
    entry("libc", "Depends: libgcc\n", "2.9"),
    entry("libc", "Depends: libgcc\n", "2.10"),
    entry("libgcc", "Depends: libc\n"),
    entry("mawk", "Provides: awk (= 1)\n"),
    entry("broken", "Depends: absent\n"),
    ...["second", "debconf", "gawk", "chosen"].map((name) => entry(name)),
  ];
  const catalogue = new Catalogue(list.join(""), "the list");
  const names = catalogue.withDependencies(["app", "chosen"], ["debconf"]).map(({ name }) => name);
  expect(names).toEqual(["libgcc", "libc", "second", "mawk", "app", "chosen"]);
  expect(catalogue.get("libc").version).toBe("2.10");
  expect(() => catalogue.get("secnod")).toThrow('the list has no package "secnod". Did you mean "second"?');
  expect(() => catalogue.withDependencies(["broken"])).toThrow('no package "absent", which "broken" needs');
});

it("takes the newest kernel of the standard flavour", () => {
  const kernels = [
    ["6.1.0-9-amd64", "6.1.27"],
    ["6.1.0-10-amd64", "6.1.38"],
    ["6.1.0-11-cloud-amd64", "6.1.99"],
  ];
  const list = kernels.map(([release, version]) => entry(`linux-image-${release}`, "", version)).join("");
  expect(new Catalogue(list, "the list").kernel().name).toBe("linux-image-6.1.0-10-amd64");
});
