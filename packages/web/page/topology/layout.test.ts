import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { boundsOf, overlap } from "./geometry.ts";
import { graphOf } from "./graph.ts";
import { layOut } from "./layout.ts";

const ROOM = { width: 600, height: 500 };

/** From each machine's domains, by number. */
function labOf(machines: number[][]) {
  const nicsOf = (name, domains) => domains.map((domain, at) => ({ link: `${name}:eth${at}`, domain: `d${domain}` }));
  return graphOf(
    { machines: machines.map((domains, index) => ({ name: `m${index}`, nics: nicsOf(`m${index}`, domains) })) },
    { domains: [...new Set(machines.flat())].map((domain) => ({ name: `d${domain}`, gateway: domain === 0 })) },
  );
}

describe("the topology's layout", () => {
  it("gives everything a place of its own", () => {
    const nics = fc.oneof({ arbitrary: fc.tuple(fc.nat(2)), weight: 3 }, fc.array(fc.nat(7), { maxLength: 3 }));
    const check = (machines) => {
      const graph = labOf(machines);
      const layout = layOut(graph, ROOM);
      const places = graph.vertices.map(({ id }) => layout.get(id));
      expect(places.every(({ x, y }) => Number.isFinite(x + y))).toBe(true);
      expect(places.filter((place, at) => places.slice(0, at).some((other) => overlap(place, other)))).toEqual([]);
    };
    fc.assert(fc.property(fc.array(nics, { minLength: 1, maxLength: 50, size: "max" }), check), {
      seed: 1,
      numRuns: 15,
    });
  });

  it("draws a chain straight and in order, the same every time", () => {
    const graph = labOf([[1], [1, 2], [2]]);
    const layout = layOut(graph, { width: 1200, height: 300 });
    expect(new Set([...layout.values()].map(({ y }) => y)).size).toBe(1);
    const order = [...layout].sort(([, first], [, second]) => first.x - second.x).map(([id]) => id.split(" ")[1]);
    expect(order).toEqual(["m0", "d1", "m1", "d2", "m2"]);
    expect(layOut(graph, { width: 1200, height: 300 })).toEqual(layout);
  });

  it("fits 50 machines of one domain at nearly full size", () => {
    const { width, height } = boundsOf(layOut(labOf(Array(50).fill([0])), ROOM).values());
    expect(Math.min(ROOM.width / width, ROOM.height / height)).toBeGreaterThan(0.8);
  });
});
