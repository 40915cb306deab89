import type { DomainOutline, MachineState } from "@simlab/lab/api";
import { addressesOf } from "../lab/addresses.ts";
import { ICONS, type IconName } from "../parts/icon.tsx";
import type { Selection } from "../selection.ts";
import { NAME_CHARACTER, type Place } from "./geometry.ts";
import type { Vertex } from "./graph.ts";
import { Item } from "./item.tsx";

const DETAIL_CHARACTER = 6.3;
const NAME_PIXELS = 12.5;
/** Below this scale a card has only its name, in larger letters. */
const FAR = 0.75;

function fitted(text: string, characters: number): string {
  const kept = Math.floor(characters) - 1;
  // Numbered names differ at their ends.
  return text.length > characters ? `${text.slice(0, kept - 3)}…${text.slice(-3)}` : text;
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
