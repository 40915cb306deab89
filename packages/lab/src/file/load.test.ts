import { join } from "node:path";
import { formatMac, macClass } from "@simlab/wire";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { temporaryFolder } from "../../../../test/testing/folders.ts";
import { BadInput } from "../errors.ts";
import { loadLab } from "./load.ts";

function load(content, files = {}) {
  return loadLab(join(temporaryFolder({ "lab.yaml": content, ...files }), "lab.yaml"));
}

function errorOf(content, files = {}) {
  try {
    load(content, files);
  } catch (error) {
    expect(error).toBeInstanceOf(BadInput);
    return error.message.replace(/^.*?\/lab\.yaml:/gm, "");
  }
  throw new Error("the file was accepted");
}

const meaning = (content) =>
  JSON.stringify(load(content), (key, value) => (["folder", "origins"].includes(key) ? undefined : value));

const CLEAN = `name: "7"
domains:
  lan: { capture: true, mtu: 9000, broadcast: block, gateway: false }
machines:
  "1":
    memory: 1024M
    nics: [{ domain: lan, ip: "fd00::1/64", mac: "02:11:22:33:44:55" }]
    files: { /a: { text: "1.10" } }
  "no":
    memory: 1024M
    nics: [{ domain: lan, mac: "fa:cd:21:00:00:0a" }]
    start:
      - |
        echo é
        "true"
steps:
  - { machine: "1", run: "true" }
  - { wait: 90s }
`;

describe("a lab file as people save it", () => {
  it.each([
    ["a byte-order mark", `\ufeff${CLEAN}`],
    ["UTF-16 LE", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
    ["UTF-16 BE", Buffer.from(`\ufeff${CLEAN}`, "utf16le").swap16()],
    ["UTF-16 without a mark", Buffer.from(CLEAN, "utf16le")],
    ["CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["CR", CLEAN.replaceAll("\n", "\r")],
    ["document markers", `%YAML 1.1\n---\n${CLEAN}...\n`],
    ["no quotes", CLEAN.replace(/(?<! {8})"(\S+?)"/g, "$1")],
    ["yes and no", CLEAN.replace("capture: true", "capture: Yes").replace("gateway: false", "gateway: no")],
    ["a word in capitals", CLEAN.replace("block", "Block")],
    ["a quoted number", CLEAN.replace("9000", '"9000"')],
    ["other sizes", CLEAN.replace("1024M", "1g").replace("1024M", "1024 MiB")],
    ["other times", CLEAN.replace("90s", "1m 30s")],
    ["other addresses", CLEAN.replace("fa:cd:21:00:00:0a", "FA-CD-21-00-00-0A").replace("fd00::1", "FD00:0::0001")],
    [
      "anchors and merges",
      `x-a: &a { memory: 1G }\nx-b: &b { memory: 2G }\n${CLEAN.replaceAll("memory: 1024M", "<<: [*a, *b]")}`,
    ],
    ["defaults", `defaults: { memory: 1GB }\n${CLEAN.replaceAll("    memory: 1024M\n", "")}`],
  ])("reads %s like the clean file", (_name, content) => {
    expect(content).not.toEqual(CLEAN);
    expect(meaning(content)).toBe(meaning(CLEAN));
  });

  it("keeps the values of the clean file", () => {
    const { machines, steps } = load(CLEAN);
    expect(machines[0]).toMatchObject({ name: "1", memory: 2 ** 30, files: [{ path: "/a", text: "1.10" }] });
    expect(machines[0].nics[0]).toMatchObject({ mac: 0x021122334455, addresses: [{ address: "fd00::1", length: 64 }] });
    expect(machines[1].start).toEqual(['echo é\n"true"\n']);
    expect(steps.map(({ title }) => title)).toEqual(["true", "wait 90s"]);
  });

  it("expands counts, and gives default addresses that never change", () => {
    const { name, seed, machines } = load("domains: { lan: }\nmachines: { pc: { count: 2, nics: [lan, lan] }, bare: }");
    expect([name, seed, ...machines.map((machine) => machine.name)]).toEqual(["lab", 1, "pc1", "pc2", "bare"]);
    const macs = machines.flatMap(({ nics }) => nics.map(({ mac }) => mac));
    expect(new Set(macs).size).toBe(4);
    expect(macs.map((mac) => macClass(mac))).toEqual(Array(4).fill("private"));
    expect(formatMac(macs[0])).toBe("fa:cd:76:81:fd:ae");
  });

  it("merges default files, and lets a machine's system replace the default one", () => {
    const [a, b] = load(
      "defaults: { kernel: k, files: { /a: k, /b: k } }\nmachines: { a: { image: linux, files: { /b: { text: b } } }, b: }",
      { k: "" },
    ).machines;
    expect([a.kernel, b.kernel]).toEqual([undefined, expect.stringMatching(/^\/.*\/k$/)]);
    expect(a.files).toEqual([
      { path: "/a", source: b.kernel },
      { path: "/b", text: "b" },
    ]);
  });
});

describe("a faulty lab file", () => {
  const machine = (body) => `domains: { lan: }\nmachines:\n  a: ${body}\n`;
  const step = (body) => `${machine("{ nics: [lan] }")}steps:\n  - ${body}\n`;
  const domain = (body) => `machines: { a: }\ndomains:\n  lan: ${body}\n`;

  it.each([
    ["", '1:1: the file needs the key "machines".'],
    ["machine: { a: }", '1:1: unknown key "machine" in the file. Did you mean "machines"?'],
    ["machines:", "1:1: a lab has from 1 to 256 machines, and this one has 0."],
    [
      "machines: { a: { count: 200 }, b: { count: 200 } }",
      "1:1: a lab has from 1 to 256 machines, and this one has 400.",
    ],
    ["machines: { ../a: }", '1:13: "../a": a name is up to 60 letters'],
    ["machines: { __proto__: }", '1:13: unknown key "__proto__"'],
    ["machines: { a: , a: }", '1:18: the key "a" appears twice.'],
    ["machines: { a: { count: 2 }, A1: }", '1:30: "a" and "A1" both make a machine named "A1".'],
    ["```yaml\nmachines: { a: }\n```", "1:1: this is a fence of Markdown."],
    ["machines:\n\ta:", "2:1: this line is indented with a tab."],
    ["machines:\u00a0{}\nseed: 1", '1:10: "\\u00a0" is not a plain space.'],
    ["machines: { a: }\n---\nseed: 1", "2:1: a second YAML document"],
    ["machines: *all", '1:11: no anchor "&all" comes before this.'],
    ["machines: &m { <<: *m }", "1:14: this mapping is merged into itself"],
    [Buffer.from("machines: { é: }", "latin1"), "1:13: this character is not valid UTF-8."],
    [machine("{ nics: [lna] }"), '3:15: machine "a" uses domain "lna", which is not defined. Did you mean "lan"?'],
    [
      machine("{ nics: [{ domain: lan, iq: dhcp }] }"),
      '3:30: unknown key "iq" in item 1 of "nics". Did you mean "ip"?',
    ],
    [machine("{ nics: lan }"), '3:14: "nics" must be a list, not "lan". Put it in [ ].'],
    [machine("{ nics: [{ domain: lan, ip: 10.0.0.1 }] }"), '3:34: "ip": expected dhcp or an address with its prefix'],
    [machine("{ nics: [{ domain: lan, ip: [dhcp, 10.0.0.010/8] }] }"), '3:41: item 2 of "ip": expected dhcp or'],
    [machine("{ nics: [{ domain: lan, ip: 10.0.0.1/24, via: 10.0.1.1 }] }"), "3:52: the router 10.0.1.1 is in none"],
    [machine("{ nics: [{ domain: lan, mac: 01:00:5e:00:00:01 }] }"), '3:35: "mac": expected one adapter\'s address'],
    [machine("{ nics: [{ domain: lan, loss: 0.1 }] }"), '3:36: "loss": expected a percentage'],
    [machine(`{ nics: [${"lan, ".repeat(25)}] }`), '3:14: "nics": the limit is 24.'],
    [machine("{ count: 3, nics: [{ domain: lan, ip: 10.0.0.1/8 }] }"), "3:44: several machines get 10.0.0.1 from here"],
    [
      machine("{ nics: [{ domain: lan, ip: fd00::1/64 }] }\n  b: { nics: [{ domain: lan, ip: FD00::01/48 }] }"),
      '4:34: fd00::1 appears twice in domain "lan": on a:eth0 (line 3) and on b:eth0.',
    ],
    [
      machine("{ nics: [{ domain: lan, mac: 02:00:00:00:00:0a }, { domain: lan, mac: 02-00-00-00-00-0A }] }"),
      '3:76: 02:00:00:00:00:0a appears twice in domain "lan"',
    ],
    [machine("{ memory: 256 }"), '3:16: "memory": expected a size in whole megabytes with its unit'],
    [machine("{ files: { /a: ./absent } }"), '3:21: cannot read "./absent": no such file or directory.'],
    [machine("{ files: { a: { text: a } } }"), '3:17: "a": a path in the guest starts with "/".'],
    [machine("{ kernel: . }"), '3:16: "." is not a file.'],
    [machine("{ bsd: px }"), '3:13: machine "a" uses platform "px", which is not defined. Did you mean "pc"?'],
    [machine("{ start: [echo a: b] }"), '3:16: item 1 of "start" must be text, not a mapping. If it is text'],
    [domain("{ gateway: }"), '3:10: "gateway" has no value.'],
    [domain("{ gateway: { ip: 10.0.0.1 } }"), '3:25: "ip": expected an IPv4 address with a prefix length'],
    [domain("{ gateway: { forward: [80:22] } }"), '3:31: item 1 of "forward": expected [bind:]hostPort'],
    [domain("{ gateway: { nat: false, allow: [10.0.0.1] } }"), '3:40: "allow": it has no effect with "nat: false".'],
    [
      domain("{ gateway: { forward: [80:10.0.2.3:1, 80:10.0.2.3:1/udp, 127.0.0.1:80:10.0.2.4:1] } }"),
      '3:65: item 3 of "forward": domain "lan" already uses tcp port 80 of 127.0.0.1.',
    ],
    [
      `${domain("{ uplink: { tap: t } }")}  wan: { uplink: { tap: t } }`,
      '4:25: "tap": domain "lan" already uses the TAP device t.',
    ],
    [domain("{ broadcast: deny }"), '3:21: "broadcast": expected allow or block, not "deny".'],
    [domain("{ capture: { filter: tcp prot 80 } }"), "3:29: "],
    [domain("{ capture: { file: report.json } }"), "3:27: the report goes to the same file."],
    [
      `${domain("{ uplink: { tap: t } }")}mediator: localhost`,
      '3:10: a lab that joins a running mediator cannot set "uplink"',
    ],
    [step("{ machine: b, run: ls }"), '5:16: step 1 uses machine "b", which is not defined.'],
    [step("{ run: ls }"), '5:5: item 1 of "steps" needs the key "machine".'],
    [step("{ machine: a, rnu: ls }"), '5:19: unknown key "rnu" in item 1 of "steps". Did you mean "run"?'],
    [step("{ wait: 1s, run: ls }"), '5:5: item 1 of "steps" has both "run" and "wait".'],
    [
      step("{ machine: a, run: echo a, b }"),
      '5:32: unknown key "b" in item 1 of "steps". Inside { }, a value with a comma',
    ],
    [step("{ machine: a, run: ! ls }"), '5:26: YAML takes the "!" before this for a tag.'],
    [step("{ machine: a, run: ls, exit: 256 }"), '5:34: "exit": the limit is 255.'],
    [step("{ machine: a, run: ls, exit: fail }"), '5:34: "exit": expected a number, nonzero or any'],
    [step("{ machine: a, run: ls, match: ( }"), '5:35: "match": Invalid regular expression'],
    [step("{ wait: 10 }"), '5:13: "wait": expected a time of up to 30d with its unit'],
    [
      step("{ link: a:eth1, state: down }"),
      '5:13: step 1 uses link "a:eth1", which is not defined. Did you mean "a:eth0"?',
    ],
    [step("{ link: a:eth0 }"), "5:13: this changes nothing."],
    [step("{ replay: lab.yaml, domain: lan }"), "5:15: cannot replay "],
  ])("%j is refused in one line", (content, start) => {
    const message = errorOf(content);
    expect(message.slice(0, start.length)).toBe(start);
    expect(message).not.toContain("\n");
  });

  it("lists all its problems, in the file's order", () => {
    const lines = errorOf("steps: [{ machine: b, run: ls }]\nmachines: { a: { nics: [lan] } }").split("\n");
    expect(lines.map((line) => line.split(": ")[0])).toEqual(["1:20", "2:25"]);
  });

  it("is refused past the limits on size, aliases and nesting", () => {
    expect(errorOf(`#${"x".repeat(2 ** 20)}`)).toContain("larger than the limit of 1 MiB");
    const levels = Array.from({ length: 12 }, (_, n) => `x-${n + 1}: &m${n + 1} { <<: [${`*m${n}, `.repeat(9)}] }\n`);
    expect(errorOf(`x-0: &m0 { a: }\n${levels.join("")}machines: *m12`)).toContain(
      "expands to more than 200000 values",
    );
    expect(errorOf(`machines: ${"[".repeat(50_000)}`)).toBe("1:43: this is nested too deeply.");
    expect(errorOf(`machines: [${"a,".repeat(200_000)}]`)).toContain("more than 200000 values");
  });

  it("never ends in anything but a located error, however it is damaged", () => {
    const pieces = fc.constantFrom(...":-{}[],&*!|>'\"#?\n 0", "<<: ", "null", "? ", "*a", "&a ", "");
    const edits = fc.array(fc.tuple(fc.nat(CLEAN.length), fc.nat(8), pieces), { minLength: 1, maxLength: 4 });
    const property = fc.property(edits, (changes) => {
      const text = changes.reduce((now, [at, cut, piece]) => now.slice(0, at) + piece + now.slice(at + cut), CLEAN);
      try {
        load(text);
      } catch (error) {
        expect(error).toBeInstanceOf(BadInput);
        expect(error.message).toMatch(/lab\.yaml:\d+:\d+: \S/);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

it("boots through firmware when told to, or when there is a drive and no other system", () => {
  const machines = "{ a: { cdrom: x, disk: x }, b: { boot: n }, c: { image: linux, disk: x }, d: { jumpdrive: x } }";
  expect(load(`machines: ${machines}`, { x: "" }).machines.map(({ boot }) => boot)).toEqual([
    "cd",
    "n",
    undefined,
    undefined,
  ]);
  expect(errorOf("machines: { a: { disk: x, packages: [curl] } }", { x: "" })).toContain('add "image: linux"');
  expect(errorOf("machines: { a: { boot: cc } }")).toContain("up to three of a (floppy)");
});
