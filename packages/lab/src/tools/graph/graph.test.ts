import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../../../../../test/testing/folders.ts";
import { describeWith } from "../../../../../test/testing/tools.ts";
import { loadLab } from "../../file/load.ts";
import { diagramOf } from "./diagram.ts";
import { toDot, toSvg } from "./dot.ts";
import { toMermaid } from "./mermaid.ts";

/** Its names are keywords of the formats, and one is both a machine's and a domain's. */
const LAB = `
domains:
  graph: { gateway: { nat: no }, mtu: 9000 }
  end: { uplink: { tap: '<b>"\\N&lt;*x*' } }
machines:
  node: { nics: [{ domain: graph, ip: dhcp }] }
  end: { nics: [graph, { domain: end, ip: [10.0.0.1/8, "fd00::1/64"], delay: 20ms, loss: 7%, rate: 1500kbit }] }
  _a--b_c_:
`;
const TAP = 'tap <b>"\\N&lt;*x*';
const diagram = () => diagramOf(loadLab(join(temporaryFolder({ "lab.yaml": LAB }), "lab.yaml")));
const feed = (input, program, ...words) => execFileSync(program, words, { input, encoding: "utf8" });

describeWith(["graphviz", "libxml2-utils"], "a lab's graph", () => {
  it("is DOT in which Graphviz finds every name and link, leading away from the first machine", () => {
    const { objects, edges } = JSON.parse(feed(toDot(diagram()), "dot", "-Tjson"));
    const drawn = ({ _ldraw_ = [] }) => _ldraw_.flatMap(({ text }) => text ?? []).join("|");
    expect(objects.map(drawn)).toContain("_a--b_c_");
    expect(edges.map((edge) => [objects[edge.tail], edge, objects[edge.head]].map(drawn)).sort()).toEqual([
      ["end", "", `uplink|${TAP}`],
      ["end", "eth1 10.0.0.1/8|fd00::1/64|delay 20ms|loss 7%|rate 1.5mbit", "end"],
      ["graph|MTU 9000", "10.0.2.2/24", "gateway|DHCP, DNS"],
      ["graph|MTU 9000", "eth0", "end"],
      ["node", "eth0 dhcp", "graph|MTU 9000"],
    ]);
  });

  it("is well-formed SVG in which markup stays text", async () => {
    const hostile = [TAP, "</text><script>", "-->", "&#1;", "&amp;", "\\", "\x01\uffff"];
    const node = { id: "a", kind: "machine", lines: hostile };
    const svg = await toSvg({ title: "a--b", nodes: [node], edges: [] });
    const line = (index) => feed(svg, "xmllint", "--nonet", "--xpath", `string(//*[name()="text"][${index + 1}])`, "-");
    expect(hostile.map((_, index) => line(index).trimEnd())).toEqual(hostile.with(-1, "\ufffd\ufffd"));
  });
});

it("is Mermaid in which no name is an id, and markup is spelled by number", () => {
  expect(toMermaid(diagram()).split("\n")).toEqual(
    expect.arrayContaining([
      '  machine2["end"]:::machine',
      '  machine3["#95;a--b_c#95;"]:::machine',
      '  domain2uplink{{"uplink<br>tap #60;b#62;#34;#92;N#38;lt#59;#42;x#42;"}}:::outside',
      '  machine1 ---|"eth0 dhcp"| domain1',
      "  domain2 --- domain2uplink",
    ]),
  );
});
