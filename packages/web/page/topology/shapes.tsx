import type { DomainOutline, MachineState } from "@simlab/lab/api";
import type { ComponentChildren } from "preact";
import { ports } from "../api/state.ts";
import { bitRate } from "../format.ts";
import { addressesOf } from "../lab/addresses.ts";
import { impairmentsOf, linkState } from "../lab/impairments.ts";
import { ICONS, type IconName } from "../parts/icon.tsx";
import { type Selection, select, selection } from "../selection.ts";
import { between, NAME_CHARACTER, type Place, type Point, rim } from "./geometry.ts";
import type { Edge, Vertex } from "./graph.ts";

/** Bytes per second. Less is a flow without a label. */
const NOTABLE_RATE = 10_000;
const BOW = 26;
const DETAIL_CHARACTER = 6.3;
const NAME_PIXELS = 12.5;
/** Below this scale a card has only its name, in larger letters. */
const FAR = 0.75;

function fitted(text: string, characters: number): string {
  const kept = Math.floor(characters) - 1;
  // Numbered names differ at their ends.
  return text.length > characters ? `${text.slice(0, kept - 3)}…${text.slice(-3)}` : text;
}

interface ItemProps {
  target: Selection;
  label: string;
  look: string;
  /** Of a vertex, which can be dragged. */
  id?: string;
  at?: Point;
  children: ComponentChildren;
}

/** Anything that can be selected. The canvas moves the focus among these. */
function Item({ target, label, look, id, at, children }: ItemProps) {
  const isSelected = selection.value?.kind === target.kind && selection.value.name === target.name;
  return (
    // biome-ignore lint/a11y/useSemanticElements: SVG has no button.
    <g
      role="button"
      tabindex={-1}
      class={look}
      aria-label={label}
      aria-pressed={isSelected}
      data-vertex={id}
      transform={at && `translate(${at.x} ${at.y})`}
      onClick={() => select(target)}
      onKeyDown={({ key }) => (key === "Enter" || key === " ") && select(target)}
    >
      <title>{label}</title>
      {children}
    </g>
  );
}

interface VertexProps {
  vertex: Vertex;
  place: Place;
  scale: number;
  machine?: MachineState;
  domain?: DomainOutline;
}

function captionOf({ vertex: { kind, name }, machine, domain }: VertexProps): [IconName, string, string?] {
  if (kind === "gateway") return [kind, kind, domain?.gateway?.ip];
  if (kind === "uplink") return [kind, kind, `${domain?.uplink?.kind} ${domain?.uplink?.adapter}`];
  if (!machine) return ["domain", name];
  const { state, nics } = machine;
  const address = nics.length > 1 ? `${nics.length} links` : nics.flatMap(addressesOf)[0]?.split("/")[0];
  return [nics.length > 1 ? "router" : "machine", name, state === "running" ? address : state];
}

export function VertexShape(props: VertexProps) {
  const { vertex, place, machine, scale } = props;
  const { width, height } = place;
  const [icon, title, wanted] = captionOf(props);
  const detail = height > 40 ? wanted : undefined;
  const [left, top] = [-width / 2, -height / 2];
  const room = width - 36;
  const label = machine ? `${vertex.id}, ${machine.state}` : vertex.id;
  const farTitle = fitted(title, (width - 8) / NAME_CHARACTER);
  const boost = Math.min(0.9 / scale, (width - 8) / NAME_CHARACTER / farTitle.length, (0.62 * height) / NAME_PIXELS);
  const target: Selection = { kind: machine ? "machine" : "domain", name: vertex.name };
  return (
    <Item
      target={target}
      label={label}
      look={`vertex ${vertex.kind} ${machine?.state ?? ""}`}
      id={vertex.id}
      at={place}
    >
      <rect x={left} y={top} width={width} height={height} rx={vertex.kind === "domain" ? height / 2 : 7} />
      {scale < FAR ? (
        <text class="name" font-size={NAME_PIXELS * boost} y={4.5 * boost} text-anchor="middle">
          {farTitle}
        </text>
      ) : (
        <>
          <path class="glyph" d={ICONS[icon]} transform={`translate(${left + 9} -8)`} />
          <text class="name" font-size={NAME_PIXELS} x={left + 32} y={detail ? -3 : 4.5}>
            {fitted(title, room / NAME_CHARACTER)}
          </text>
          {detail && (
            <text class="detail" x={left + 32} y={12}>
              {fitted(detail, room / DETAIL_CHARACTER)}
            </text>
          )}
        </>
      )}
      {machine && <circle class="lamp" cx={-left - 2} cy={top + 2} r={scale < FAR ? 6.5 : 4.5} />}
    </Item>
  );
}

/** From a machine in a crowd to its domain, without the stub that is the machine's own. */
export const trunkPath = (member: Place, domain: Place): string =>
  `M${member.x + (member.trunk ?? 0)} ${member.y}V${domain.y}H${domain.x}`;

interface EdgeProps {
  edge: Edge;
  member: Place;
  domain: Place;
  /** Sets apart the links that join the same two. */
  bow: number;
  isLabelled: boolean;
}

export function EdgeShape({ edge, member, domain, bow, isLabelled }: EdgeProps) {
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
  const [middle, control] = [1, 2].map((times) => aside(between(from, to, 0.5), times * bow * BOW));
  const path = `M${from.x} ${from.y}Q${control.x} ${control.y} ${to.x} ${to.y}`;
  const { rateIn = 0, rateOut = 0 } = port ?? {};
  const rate = state === "down" ? 0 : rateIn + rateOut;
  const impairments = Object.entries(impairmentsOf(port)).map(([key, value]) => `${key} ${value}`);
  const notes =
    state === "down" ? ["cut"] : [...impairments.slice(0, 2), ...(rate > NOTABLE_RATE ? [bitRate(rate)] : [])];
  const isUpright = Math.abs(to.y - from.y) > Math.abs(to.x - from.x) / 2;
  // Beside an upright link, and above and below a level one.
  const [deviceAt, noteAt] = isUpright
    ? [
        { x: -10, y: 4 },
        { x: 11, y: 10 - 6 * notes.length },
      ]
    : [
        { x: 0, y: bow && middle.y > (from.y + to.y) / 2 ? 17 : -10 },
        { x: 0, y: 36 },
      ];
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
        <g transform={`translate(${middle.x} ${middle.y})`}>
          <circle class="knob" r={state === "up" ? 4 : 7} />
          {state !== "up" && (
            <path class="sign" d={state === "down" ? "M-2.5 -2.5l5 5m0 -5l-5 5" : "M-4 1q2 -5 4 -1t4 -1"} />
          )}
          {isLabelled && !isStub && (
            <text class="device" {...deviceAt} text-anchor={isUpright ? "end" : "middle"}>
              {edge.device}
            </text>
          )}
          {!isStub &&
            notes.map((note, line) => (
              <text
                key={note}
                class="note"
                x={noteAt.x}
                y={noteAt.y + 12 * line}
                text-anchor={isUpright ? "start" : "middle"}
              >
                {note}
              </text>
            ))}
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
