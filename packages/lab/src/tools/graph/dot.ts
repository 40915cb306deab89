import { COLOURS, type Diagram, type DiagramNode, printable } from "./diagram.ts";

const SHAPES: Record<DiagramNode["kind"], string> = { machine: "box", domain: "ellipse", outside: "hexagon" };

/** Graphviz reads both backslash escapes and HTML's entities in a label. */
const quoted = (...lines: string[]): string =>
  `"${lines.map((line) => printable(line).replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;")).join("\\n")}"`;

export function toDot({ title, nodes, edges }: Diagram): string {
  const statements = [
    "graph [rankdir=LR, pad=0.2, nodesep=0.3, ranksep=0.25]",
    'node [fontname="Helvetica", fontsize=13, style=filled]',
    'edge [fontname="Helvetica", fontsize=10, color="#6b7280", fontcolor="#374151"]',
    ...nodes.map(({ id, kind, lines }) => {
      const { fill, line } = COLOURS[kind];
      return `${id} [label=${quoted(...lines)}, shape=${SHAPES[kind]}, fillcolor="${fill}", color="${line}"]`;
    }),
    ...edges.map(
      ({ from, to, lines, isImpaired }) =>
        `${from} -- ${to} [label=${quoted(...lines)}${isImpaired ? ", style=dashed" : ""}]`,
    ),
  ];
  return `graph ${quoted(title)} {\n${statements.map((statement) => `  ${statement};\n`).join("")}}\n`;
}

/** Laid out by a WebAssembly build of Graphviz, which only this command loads. */
export async function toSvg(diagram: Diagram): Promise<string> {
  const { instance } = await import("@viz-js/viz");
  return (await instance()).renderString(toDot(diagram), { format: "svg" });
}
