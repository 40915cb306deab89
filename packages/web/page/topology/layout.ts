import type { Size } from "../parts/size.ts";
import { crowdPlaces, crowdSize } from "./crowd.ts";
import { boundsOf, NAME_CHARACTER, overlap, type Place, type Point } from "./geometry.ts";
import { componentsOf, type Graph, type Vertex } from "./graph.ts";
import { type Span, spread } from "./stress.ts";

export type Layout = Map<string, Place>;

const CARD = { width: 132, height: 44 };
const [PADDING, WIDEST] = [48, 220];
const PILL_HEIGHT = 30;
/** The layout is made for discs, and then made wider to suit the cards: by the first of these, or less to fit. */
const STRETCHES = [1.75, 1.45, 1.2];
/** How much larger a later way must show than an earlier one to be chosen. */
const WORTHWHILE = 1.08;
/** Between two cards, for a link's knob. */
const LEAST_GAP = 16;
const [CARD_RADIUS, PILL_RADIUS, GAP] = [46, 30, 28];
const SMALLEST_CROWD = 7;
/** What is nearer than this to the axis lies on it. */
const SNAP = 12;
const COMPONENT_GAP = 48;

function sizeOf({ kind, name }: Vertex): Size {
  const width = Math.min(WIDEST, PADDING + NAME_CHARACTER * name.length);
  if (kind === "domain") return { width, height: PILL_HEIGHT };
  return { ...CARD, width: Math.max(CARD.width, kind === "machine" ? width : 0) };
}

/** By domain, the machines that have no other link, where there are many. */
function crowdsOf({ vertices, edges }: Graph): Map<string, string[]> {
  const isLeaf = (id: string): boolean => edges.filter(({ member }) => member === id).length === 1;
  const leaves = edges.filter(({ member, device }) => device && isLeaf(member));
  const crowds = vertices.map(({ id }): [string, string[]] => [
    id,
    leaves.filter(({ domain }) => domain === id).map(({ member }) => member),
  ]);
  return new Map(crowds.filter(([, members]) => members.length >= SMALLEST_CROWD));
}

/** Pushes everything outwards until no two cards touch. */
function loosen(places: Place[]): void {
  const touch = (): boolean =>
    places.some((place, at) => places.slice(0, at).some((other) => overlap(place, other, LEAST_GAP)));
  for (let round = 0; round < 30 && touch(); round++) {
    for (const place of places) Object.assign(place, { x: place.x * 1.06, y: place.y * 1.06 });
  }
}

/** A vertex that has one link, which is almost level or upright, moves to make it so. */
function straighten(points: Point[], spans: Span[]): void {
  const ends = spans.flatMap(({ from, to }) => [
    [from, to],
    [to, from],
  ]);
  for (const [leaf, other] of ends) {
    if (ends.filter(([end]) => end === leaf).length > 1) continue;
    for (const axis of ["x", "y"] as const) {
      if (Math.abs(points[leaf][axis] - points[other][axis]) < 2.5 * SNAP) points[leaf][axis] = points[other][axis];
    }
  }
}

/** A connected graph, lying and standing, at each stretch. */
function arrange(graph: Graph): Layout[] {
  const crowds = crowdsOf(graph);
  const crowded = new Set([...crowds.values()].flat());
  const core = graph.vertices.filter(({ id }) => !crowded.has(id));
  const indices = new Map(core.map(({ id }, index) => [id, index]));
  const radii = core.map(({ id, kind }) => {
    const crowd = crowds.get(id);
    if (!crowd) return kind === "domain" ? PILL_RADIUS : CARD_RADIUS;
    const { width, height } = crowdSize(crowd.length);
    return Math.max(width / STRETCHES[0], height * 0.8) / 2;
  });
  const spans = graph.edges.flatMap(({ member, domain }) => {
    const [from, to] = [indices.get(member), indices.get(domain)];
    return from === undefined || to === undefined ? [] : { from, to, length: radii[from] + radii[to] + GAP };
  });
  const spreadOut = spread(radii, spans);
  const isChain = spreadOut.every(({ y }) => Math.abs(y) < 3 * SNAP);
  const points = spreadOut.map(({ x, y }) => ({ x, y: isChain || Math.abs(y) < SNAP ? 0 : y }));
  straighten(points, spans);
  const complete = (turned: Point[], stretch: number): Layout => {
    const places = turned.map(({ x, y }, index) => ({ ...sizeOf(core[index]), x: x * stretch, y }));
    loosen(places);
    const layout: Layout = new Map(core.map(({ id }, index) => [id, places[index]]));
    const lines = spans.map(({ from, to }): [Point, Point] => [places[from], places[to]]);
    for (const [domain, members] of crowds) {
      const free = crowdPlaces(layout.get(domain) as Place, members.length, [...layout.values()], lines);
      for (const [index, member] of members.entries()) layout.set(member, free[index]);
    }
    return layout;
  };
  const standing = points.map(({ x, y }) => ({ x: y, y: x }));
  return STRETCHES.flatMap((stretch) => [complete(points, stretch), complete(standing, stretch)]);
}

/** Sets the parts in rows of this many. */
function pack(parts: Layout[], perRow: number): Layout {
  const layout: Layout = new Map();
  let top = 0;
  for (let first = 0; first < parts.length; first += perRow) {
    const row = parts.slice(first, first + perRow).map((part) => ({ part, bounds: boundsOf(part.values()) }));
    const height = Math.max(...row.map(({ bounds }) => bounds.height));
    let left = -row.reduce((sum, { bounds }) => sum + bounds.width + COMPONENT_GAP, 0) / 2;
    for (const { part, bounds } of row) {
      const [dx, dy] = [left + bounds.width / 2 - bounds.x, top + height / 2 - bounds.y];
      for (const [id, place] of part) layout.set(id, { ...place, x: place.x + dx, y: place.y + dy });
      left += bounds.width + COMPONENT_GAP;
    }
    top += height + COMPONENT_GAP;
  }
  return layout;
}

/** Of the ways to set the graph, the one that can be shown largest in this room. */
export function layOut(graph: Graph, room: Size): Layout {
  const parts = componentsOf(graph).map(arrange);
  let best = { layout: new Map() as Layout, scale: 0 };
  for (const way of parts.at(0)?.keys() ?? []) {
    const turned = parts.map((ways) => ways[way]);
    for (let perRow = 1; perRow <= parts.length; perRow++) {
      const layout = pack(turned, perRow);
      const { width, height } = boundsOf(layout.values());
      const scale = Math.min(1, Math.max(1, room.width) / width, Math.max(1, room.height) / height);
      if (scale > best.scale * WORTHWHILE) best = { layout, scale };
    }
  }
  return best.layout;
}
