import type { LabState, Outline } from "@simlab/lab/api";
import { useMemo, useRef, useState } from "preact/hooks";
import { type Size, useSize } from "../parts/size.ts";
import { Canvas, MARGIN } from "./canvas.tsx";
import { EdgeShape, trunkPath } from "./edge-shape.tsx";
import { boundsOf, type Place, type Point } from "./geometry.ts";
import { type Edge, graphOf } from "./graph.ts";
import { type Layout, layOut } from "./layout.ts";
import { VertexShape } from "./vertex-shape.tsx";

interface TopologyProps {
  lab: LabState;
  outline: Outline;
}

/** What the user has dragged stays while the topology is out of sight. */
const layouts = new WeakMap<Outline, Layout>();

function Drawing({ lab, outline, size }: TopologyProps & { size: Size }) {
  const graph = useMemo(() => graphOf(lab, outline), [outline]);
  const arranged = (): Layout => layOut(graph, { width: size.width - 2 * MARGIN, height: size.height - 2 * MARGIN });
  const [layout, setLayout] = useState(() => layouts.get(outline) ?? arranged());
  layouts.set(outline, layout);
  const placeOf = (id: string): Place => layout.get(id) as Place;
  const stubs = graph.edges.filter(({ member }) => placeOf(member).trunk !== undefined);
  /** A domain takes its crowd along. */
  const move = (vertex: string, by: Point): void => {
    const moved = new Set([vertex, ...stubs.filter(({ domain }) => domain === vertex).map(({ member }) => member)]);
    const shifted = (place: Place): Place => ({ ...place, x: place.x + by.x, y: place.y + by.y });
    setLayout((now) => new Map([...now].map(([id, place]) => [id, moved.has(id) ? shifted(place) : place])));
  };
  const edgeShape = (edge: Edge, scale: number) => {
    const siblings = graph.edges.filter(({ member }) => member === edge.member);
    const twins = siblings.filter(({ domain }) => domain === edge.domain);
    const bow = twins.indexOf(edge) - (twins.length - 1) / 2;
    const ends = { member: placeOf(edge.member), domain: placeOf(edge.domain) };
    return <EdgeShape key={edge.id} edge={edge} {...ends} bow={bow} isLabelled={siblings.length > 1} scale={scale} />;
  };
  return (
    <Canvas size={size} bounds={boundsOf(layout.values())} onMove={move} onArrange={() => setLayout(arranged())}>
      {(scale) => (
        <>
          <path
            class="trunk"
            d={stubs.map(({ member, domain }) => trunkPath(placeOf(member), placeOf(domain))).join("")}
          />
          {graph.edges.map((edge) => edgeShape(edge, scale))}
          {graph.vertices.map((vertex) => (
            <VertexShape
              key={vertex.id}
              vertex={vertex}
              scale={scale}
              place={placeOf(vertex.id)}
              machine={vertex.kind === "machine" ? lab.machines.find(({ name }) => name === vertex.name) : undefined}
              domain={outline.domains.find(({ name }) => name === vertex.name)}
            />
          ))}
        </>
      )}
    </Canvas>
  );
}

export function Topology(props: TopologyProps) {
  const pane = useRef<HTMLElement>(null);
  const size = useSize(pane);
  return (
    <section ref={pane} class={`pane topology ${props.lab.state}`} aria-label="Topology">
      {size.width > 0 && <Drawing {...props} size={size} />}
    </section>
  );
}
