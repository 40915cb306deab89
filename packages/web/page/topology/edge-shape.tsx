import { ports } from "../api/state.ts";
import { bitRate } from "../format.ts";
import { impairmentsOf, linkState } from "../lab/impairments.ts";
import { between, type Place, type Point, rim } from "./geometry.ts";
import type { Edge } from "./graph.ts";
import { Item } from "./item.tsx";

/** Bytes per second. Less is a flow without a label. */
const NOTABLE_RATE = 10_000;
const BOW = 26;
/** As the drawing shrinks, a link's knob and labels keep this much of their size, until they would bury it. */
const [LEAST_LABEL_SCALE, MOST_LABEL_BOOST] = [0.9, 1.8];
/** A knob stays this near its machine, away from crossings and from a crowd around the domain. */
const KNOB_DISTANCE = 30;
const LINE_PIXELS = 12;

/** From a machine in a crowd to its domain, without the stub that is the machine's own. */
export const trunkPath = (member: Place, domain: Place): string =>
  `M${member.x + (member.trunk ?? 0)} ${member.y}V${domain.y}H${domain.x}`;

interface LabelsProps {
  device: string | undefined;
  notes: string[];
  isUpright: boolean;
  /** From the machine's card, which would cover them: -1, 0 or 1 on each axis. */
  away: Point;
}

/** Around a knob: on both sides of an upright link, and stacked on one side of a level one. */
function Labels({ device, notes, isUpright, away }: LabelsProps) {
  const stacked = (line: number) =>
    ({
      x: -10 * away.x,
      y: 4 + away.y * (line + 1) * LINE_PIXELS,
      "text-anchor": away.x === 0 ? "middle" : away.x > 0 ? "start" : "end",
    }) as const;
  const beside = (side: -1 | 1, line: number) =>
    ({ x: 10 * side, y: 4 + line * LINE_PIXELS, "text-anchor": side > 0 ? "start" : "end" }) as const;
  const noteAt = (line: number) =>
    isUpright ? beside(1, line - (notes.length - 1) / 2) : stacked(device ? line + 1 : line);
  return (
    <>
      {device && <text {...(isUpright ? beside(-1, 0) : stacked(0))}>{device}</text>}
      {notes.map((note, line) => (
        <text key={note} class="note" {...noteAt(line)}>
          {note}
        </text>
      ))}
    </>
  );
}

interface EdgeProps {
  edge: Edge;
  member: Place;
  domain: Place;
  /** Sets apart the links that join the same two. */
  bow: number;
  isLabelled: boolean;
  scale: number;
}

export function EdgeShape({ edge, member, domain, bow, isLabelled, scale }: EdgeProps) {
  const port = ports.value.get(edge.id);
  const state = linkState(port);
  const isStub = member.trunk !== undefined;
  const to = isStub ? { x: member.x + (member.trunk ?? 0), y: member.y } : rim(domain, member);
  const from = rim(member, isStub ? to : domain);
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const aside = ({ x, y }: Point, distance: number): Point => ({
    x: x + ((to.y - from.y) / length) * distance,
    y: y - ((to.x - from.x) / length) * distance,
  });
  const control = aside(between(from, to, 0.5), 2 * bow * BOW);
  const knob = aside(between(from, to, bow ? 0.5 : Math.min(0.5, KNOB_DISTANCE / length)), bow * BOW);
  const boost = isStub ? 1 : Math.max(1, Math.min(LEAST_LABEL_SCALE / scale, MOST_LABEL_BOOST));
  const path = `M${from.x} ${from.y}Q${control.x} ${control.y} ${to.x} ${to.y}`;
  const { rateIn = 0, rateOut = 0 } = port ?? {};
  const rate = state === "down" ? 0 : rateIn + rateOut;
  const impairments = Object.entries(impairmentsOf(port)).map(([key, value]) => `${key} ${value}`);
  const notes =
    state === "down" ? ["cut"] : [...impairments.slice(0, 2), ...(rate > NOTABLE_RATE ? [bitRate(rate)] : [])];
  const away = { x: bow ? 0 : Math.sign(to.x - from.x), y: knob.y > member.y + 1 ? 1 : -1 };
  const isUpright = Math.abs(to.y - from.y) > Math.abs(to.x - from.x) / 2;
  const device = isLabelled ? edge.device : undefined;
  const drawing = (
    <>
      <path class="reach" d={path} />
      <path class="wire" d={path} />
      {rate > 0 && (
        <path
          class={`flow ${rateOut > rateIn ? "inward" : ""}`}
          d={path}
          stroke-width={Math.max(3, Math.log10(rate) - 1)}
        />
      )}
      {edge.device && (
        <g transform={`translate(${knob.x} ${knob.y}) scale(${boost})`}>
          <circle class="knob" r={state === "up" ? 4 : 7} />
          {state !== "up" && (
            <path class="sign" d={state === "down" ? "M-2.5 -2.5l5 5m0 -5l-5 5" : "M-4 1q2 -5 4 -1t4 -1"} />
          )}
          {!isStub && <Labels device={device} notes={notes} isUpright={isUpright} away={away} />}
        </g>
      )}
    </>
  );
  if (!edge.device) return <g class="edge service">{drawing}</g>;
  return (
    <Item
      target={{ kind: "link", name: edge.id }}
      label={[`link ${edge.id}`, state, ...impairments].join(", ")}
      look={`edge ${state}`}
    >
      {drawing}
    </Item>
  );
}
