import { COLOURS, type Diagram, type DiagramNode, printable } from "./diagram.ts";

const BRACKETS: Record<DiagramNode["kind"], [string, string]> = {
  machine: ["[", "]"],
  domain: ["([", "])"],
  outside: ["{{", "}}"],
};

/** Mermaid reads HTML, Markdown, links and icons in a label. These could be part of one. */
const RISKS = [
  /[^\w ,./:%-]/,
  // Between letters it makes no emphasis.
  /(?<![A-Za-z\d])_|_(?![A-Za-z\d])/,
  /%(?!$)/,
  /(?<=\bfa[a-z]?):/,
  /(?<=www)\.|\.(?= |$)/,
];
const RISKY = new RegExp(RISKS.map(({ source }) => source).join("|"), "gu");

const escaped = (line: string): string => printable(line).replace(RISKY, (sign) => `#${sign.codePointAt(0)};`);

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
