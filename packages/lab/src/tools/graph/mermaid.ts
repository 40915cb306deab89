import { COLOURS, type Diagram, type DiagramNode, printable } from "./diagram.ts";

const BRACKETS: Record<DiagramNode["kind"], [string, string]> = {
  machine: ["[", "]"],
  domain: ["([", "])"],
  outside: ["{{", "}}"],
};

/** Mermaid reads HTML, Markdown, links and icons in a label, so only what addresses need is left as it is. */
function escaped(line: string): string {
  return printable(line).replace(
    /[^A-Za-z\d ,./:-]|(?<=\bfa[a-z]?):|(?<=www)\.|\.(?= |$)/gu,
    (character) => `#${character.codePointAt(0)};`,
  );
}

const label = (lines: string[]): string => `"${lines.map(escaped).join("<br>")}"`;

export function toMermaid({ nodes, edges }: Diagram): string {
  const kinds = [...new Set(nodes.map(({ kind }) => kind))];
  const statements = [
    ...nodes.map(({ id, kind, lines }) => `${id}${BRACKETS[kind].join(label(lines))}:::${kind}`),
    ...edges.map(
      ({ from, to, lines, isImpaired }) =>
        `${from} ${isImpaired ? "-.-" : "---"}${lines.length > 0 ? `|${label(lines)}|` : ""} ${to}`,
    ),
    ...kinds.map((kind) => `classDef ${kind} fill:${COLOURS[kind].fill},stroke:${COLOURS[kind].line},color:#111`),
  ];
  return `flowchart LR\n${statements.map((statement) => `  ${statement}\n`).join("")}`;
}
