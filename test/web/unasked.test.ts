import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, it } from "vitest";
import { inRepository } from "../testing/simlab.ts";

/** The libraries and the text that a bundle loads before it runs, by its static imports. */
function loadedBy(file, found = new Map()) {
  const text = readFileSync(file, "utf8");
  found.set(file, text);
  for (const [, name] of text.matchAll(/^(?:import|\} from) .*?"(.+)";$/gm)) {
    if (!name.startsWith(".")) found.set(name, "");
    else if (!found.has(join(dirname(file), name))) loadedBy(join(dirname(file), name), found);
  }
  return found;
}

describe("a program that is not asked for a page", () => {
  it.each(["simlab", "simlab-node"])("%s loads no server library", (name) => {
    const loaded = [...loadedBy(inRepository(`dist/${name}.js`)).keys()];
    expect(loaded).toContain("node:fs");
    expect(loaded.filter((library) => ["ws", "node:http"].includes(library))).toEqual([]);
  });

  it("simlab-node loads none of the page's code", () => {
    const text = [...loadedBy(inRepository("dist/simlab-node.js")).values()].join();
    const sources = text.match(/^\/\/ packages\/\S+/gm);
    expect(sources).toContain("// packages/node/src/simulation.ts");
    expect(sources.filter((source) => /\/web\/|\/panel\/|call-session/.test(source))).toEqual([]);
  });
});
