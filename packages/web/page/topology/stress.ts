// Stress layout: every two vertices want to be as far apart as the shortest path between them is long. That draws
// chains straight, rings round and meshes flat. d3-force has no randomness of its own, so a lab always looks the same.
import { forceCollide, forceLink, forceSimulation } from "d3-force";
import type { Point } from "./geometry.ts";

const TICKS = 200;

export interface Span {
  from: number;
  to: number;
  length: number;
}

function shortestPaths(size: number, spans: Span[]): Float64Array[] {
  const distances = Array.from({ length: size }, () => new Float64Array(size).fill(Infinity));
  for (const { from, to, length } of spans) distances[from][to] = distances[to][from] = length;
  for (const [via, fromVia] of distances.entries()) {
    for (const row of distances) {
      for (let to = 0; to < size; to++) row[to] = Math.min(row[to], row[via] + fromVia[to]);
    }
  }
  return distances;
}

/** Centres the points, turns their longest axis to the horizontal, and puts the first at the upper left. */
function level(points: Point[]): Point[] {
  const mean = (of: (point: Point) => number): number =>
    points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const centre = { x: mean(({ x }) => x), y: mean(({ y }) => y) };
  const skew = mean(({ x, y }) => 2 * (x - centre.x) * (y - centre.y));
  const angle =
    Math.atan2(
      skew,
      mean(({ x, y }) => (x - centre.x) ** 2 - (y - centre.y) ** 2),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const turned = points.map(({ x, y }) => ({
    x: (x - centre.x) * cos + (y - centre.y) * sin,
    y: (y - centre.y) * cos - (x - centre.x) * sin,
  }));
  const [flipX, flipY] = [turned[0].x, turned[0].y].map((first) => (first > 0 ? -1 : 1));
  return turned.map(({ x, y }) => ({ x: x * flipX, y: y * flipY }));
}

/** For a connected graph whose vertices are discs. */
export function spread(radii: number[], spans: Span[]): Point[] {
  const distances = shortestPaths(radii.length, spans);
  const shortest = Math.min(...spans.map(({ length }) => length));
  const discs = radii.map((radius) => ({ radius, x: Number.NaN, y: Number.NaN }));
  const pairs = discs.flatMap((source, from) =>
    discs.slice(0, from).map((target, to) => ({ source, target, distance: distances[from][to] })),
  );
  const springs = forceLink<(typeof discs)[number], (typeof pairs)[number]>(pairs).distance(({ distance }) => distance);
  const simulation = forceSimulation(discs).stop().force("springs", springs.strength(1));
  // First all pairs count alike, which unfolds the graph. Then near ones count most, which evens it out.
  simulation.tick(TICKS / 2);
  springs.strength(({ distance }) => (shortest / distance) ** 2);
  const collisions = forceCollide<(typeof discs)[number]>(({ radius }) => radius).iterations(3);
  simulation.force("collisions", collisions).alpha(0.5).tick(TICKS);
  return level(discs);
}
