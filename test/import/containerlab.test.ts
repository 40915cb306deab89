import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { formatMac } from "@simlab/wire";
import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import { BadInput } from "../../packages/lab/src/errors.ts";
import { joinWords, splitWords } from "../../packages/lab/src/shell-words.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { load, loadFrom, refusal } from "./testing/labs.ts";

const topology = (body) => `name: demo\ntopology:\n  defaults: { kind: linux, image: alpine }\n${body}`;
const loadNodes = (body, files = {}) => load({ "a.clab.yml": topology(body), ...files });

afterEach(() => vi.unstubAllEnvs());

const INHERITING = `name: layers
topology:
  defaults:
    kind: linux
    image: alpine:3
    env: { A: defaults, B: defaults, C: defaults, D: defaults }
    exec: [echo defaults]
    binds: [one:/conf, "cfg/__clabNodeName__:/own:ro"]
    sysctls: { net.ipv4.ip_forward: 0 }
  kinds:
    linux: { env: { B: kind, C: kind, D: kind }, exec: [echo kind], env-files: [vars.env] }
  groups:
    routers: { image: "quay.io/frrouting/frr:10.2.1", env: { C: group, D: group }, exec: [echo group], binds: [two:/conf] }
  nodes:
    r: { group: routers, env: { D: 1.10 }, exec: [echo __clabNodeName__], sysctls: { net.ipv4.ip_forward: 1 } }
    007:
  links:
    - endpoints: [r:eth1, "007:eth1"]
`;
const INHERITED_FILES = { one: "", two: "", "cfg/r": "", "cfg/007": "", "vars.env": "# note\nA=file\nE='a b' # c\n" };

describe("a node", () => {
  it("inherits from its group, its kind and the defaults", () => {
    const { lab, machines } = load({ "a.clab.yml": INHERITING, ...INHERITED_FILES });
    expect(lab.name).toBe("layers");
    expect(machines.r.env).toEqual({ A: "defaults", B: "kind", C: "group", D: "1.10", E: "a b" });
    expect(machines.r.commands.slice(-5)).toEqual([
      "/usr/lib/frr/frrinit.sh start",
      ...["defaults", "kind", "group", "r"].map((word) => `echo ${word}`),
    ]);
    expect(machines.r).toMatchObject({ contents: { "/conf": "two", "/own": "cfg/r" } });
    expect(machines.r.packages).toContain("frr");
    expect(machines.r.sysctls).toEqual({ "net.ipv4.ip_forward": "1" });
    expect(machines["007"]).toMatchObject({
      packages: [],
      commands: ["echo defaults", "echo kind"],
      contents: { "/conf": "one", "/own": "cfg/007" },
      sysctls: { "net.ipv4.ip_forward": "0" },
    });
  });

  it("takes variables from the environment, and leaves unset ones alone", () => {
    vi.stubEnv("LAB_SET", "x: [y");
    vi.stubEnv("LAB_EMPTY", "");
    const forms = "$LAB_SET|@{LAB_NO}|@{LAB_NO:=d}|@{LAB_EMPTY-d}|@{LAB_EMPTY:-@{LAB_SET}}|@{LAB_SET:+o}|$$LAB_SET|$1";
    const { machines, said } = loadNodes(`  nodes: { a: { env: { V: ${forms.replaceAll("@", "$")} } } }`);
    expect(machines.a.env.V.replaceAll("$", "@")).toBe("x: [y|@{LAB_NO}|d||x: [y|o|@LAB_SET|@1");
    expect(said).toContain("$LAB_SET is taken from your environment");
  });

  it("runs its own command in the background, then its stages and exec, but nothing on the host", () => {
    const { machines, said } = loadNodes(`  nodes:
    idle: { image: frrouting/frr, cmd: sleep infinity }
    a:
      entrypoint: /bin/sh
      cmd: -c "httpd -f"
      exec: ["echo a > b # c", "apk add socat rare-tool"]
      stages:
        healthy: { exec: { on-enter: [echo last] } }
        create-links:
          exec: [{ command: echo 2, phase: on-exit }, { command: echo 1 }, { command: touch x, target: host }]`);
    expect(machines.idle.commands.join()).not.toMatch(/frrinit|sleep/);
    expect(machines.a.commands).toEqual([
      "/bin/sh -c 'httpd -f' &",
      "echo 1",
      "echo 2",
      "echo a '>' b",
      "apk add socat rare-tool",
      "echo last",
    ]);
    expect(machines.a.packages).toContain("socat");
    expect(said).toContain('the command "touch x" of a is not carried over: a lab runs nothing on the host');
    expect(said).toContain('the package "rare-tool" of a is not carried over');
  });

  it("has all that is left behind named, at its place", () => {
    const { machines, warnings } = loadNodes(`  nodes:
    a: { ports: ["80:80"], bindz: [x], image: example/collector, network-mode: none }
    b: { ports: ["81:80"], mgmt-ipv4: 172.20.20.9, sysctls: { net.ipv4.conf.br0.rp_filter: 0 } }
    s: { kind: nokia_srlinux }
  links: [{ endpoints: [a:eth1, s:e1-1] }, { endpoints: [b:eth1, host:b1] }]
settings: {}`);
    expect(Object.keys(machines)).toEqual(["a", "b"]);
    expect(machines.b.wiring).toEqual(["eth0 mgmt", "eth1 b-eth1"]);
    expect(warnings.map((line) => line.replace(/^a.clab.yml:/, "")).slice(1)).toEqual([
      expect.stringMatching(/^5:10: "ports" of a, b is not carried over/),
      '5:28: "bindz" is not carried over. Did you mean "binds"?',
      expect.stringMatching(/^5:47: the image "example\/collector" .* its own programs and files are not carried/),
      expect.stringMatching(/^6:5: the management network becomes a closed domain/),
      expect.stringMatching(/^6:63: the sysctl net.ipv4.conf.br0.rp_filter of b is not carried over/),
      expect.stringMatching(/^7:5: node "s" is not carried over: its kind is "nokia_srlinux"/),
      expect.stringMatching(/^8:44: the host link of "b:eth1" leads nowhere/),
      '9:1: "settings" is not carried over.',
    ]);
  });

  it("keeps eth0, and its default route, where the lab depends on them", () => {
    const { machines } = loadNodes(`  nodes:
    plain: { exec: [ip route add default via 10.0.0.1] }
    rerouted: { exec: [ip route del default] }
    fixed: { mgmt-ipv4: 10.9.0.2 }
    other:
  links: [{ endpoints: [other:eth1, other:eth2] }]
mgmt: { ipv4-subnet: 10.9.0.0/16 }`);
    expect(machines.plain.nics).toEqual([]);
    expect(machines.rerouted.nics).toMatchObject([{ addresses: [{ address: "10.9.0.3" }], via: ["10.9.0.1"] }]);
    expect(machines.fixed.nics).toMatchObject([{ addresses: [{ address: "10.9.0.2", length: 16 }], via: [] }]);
  });

  it("gets a safe name, as do its interfaces and links", () => {
    const { machines, said } = loadNodes(`  nodes: { "../$(id) x": , R: , r: , __proto__: }
  links: [{ endpoints: ["../$(id) x:a;b/c", "R:lo"] }]`);
    expect(Object.keys(machines)).toEqual(["id-x", "R", "r-2", "node"]);
    expect([machines["id-x"].wiring, machines.R.wiring]).toEqual([["a-b-c id-x-R"], ["lo-2 id-x-R"]]);
    expect(said).toContain('"../$(id) x" becomes the machine id-x');
  });
});

describe("links", () => {
  it("keep their interfaces' names, MACs, addresses and MTUs, and bridges join them", () => {
    const { lab, machines } = loadNodes(`  nodes: { a: , b: , br: { kind: bridge }, br2: { kind: ovs-bridge } }
  links:
    - { endpoints: [a:eth10, b:net0], ipv4: ["", 10.0.0.2/24], mtu: 1400 }
    - type: veth
      endpoints:
        - { node: a, interface: eth2, mac: 02:00:00:00:00:01, ipv4: 10.0.1.1/24, ipv6: 2001:db8::1/64 }
        - { node: b, interface: eth1 }
    - endpoints: [a:eth3, br:p1]
    - endpoints: [br2:p1, b:eth3]
    - endpoints: [br:p2, br2:p2]
    - { type: dummy, endpoint: { node: a, interface: d0 } }`);
    expect(Object.keys(lab.domains)).toEqual(["br", "a-b", "a-b-2", "a-d0"]);
    expect(machines.a.wiring).toEqual(["d0 a-d0", "eth2 a-b-2", "eth3 br", "eth10 a-b"]);
    expect(machines.b.wiring).toEqual(["eth1 a-b-2", "eth3 br", "net0 a-b"]);
    expect(machines.a.nics.map(({ mtu }) => mtu)).toEqual([9500, 9500, 9500, 1400]);
    expect(formatMac(machines.a.nics[1].mac)).toBe("02:00:00:00:00:01");
    expect(machines.a.nics.map(({ addresses }) => addresses.length)).toEqual([0, 2, 0, 0]);
    expect(machines.b.nics[2].addresses).toEqual([{ address: "10.0.0.2", length: 24 }]);
  });
});

describe("a command", () => {
  it.each([
    [`a  "b c"'d e'\\ f ""`, ["a", "b cd e f", ""]],
    [`a "\\"\\n" '\\n'`, ["a", '"n', "\\n"]],
    ["a#b #c\nd", ["a#b", "d"]],
    ["a 'b", undefined],
  ])("%j is split without a shell", (command, words) => expect(splitWords(command)).toEqual(words));

  it("reaches its program word for word through a real shell", () => {
    const unit = fc.constantFrom(..."a é$`\\\"'!*;&|<>(){}#~=\n\t");
    const words = fc.sample(fc.string({ unit }), { seed: 1, numRuns: 300 });
    const output = execFileSync("sh", ["-c", joinWords(["printf", "%s\\0", ...words])], { encoding: "utf8" });
    expect(output.split("\0").slice(0, -1)).toEqual(words);
  });
});

describe("the host's files", () => {
  it("are named first if they are outside the folder, also through a link, and its system is left alone", () => {
    const outside = temporaryFolder({ file: "", "dir/inner": "", "vars.env": "A=1", hidden: "" });
    const binds = [`${outside}/file:/a`, "linked/inner:/b", "own:/c", "/lib/modules:/lib/modules", "/proc:/p"];
    const folder = temporaryFolder({
      "a.clab.yml": topology(`  nodes: { a: { binds: ${JSON.stringify(binds)}, env-files: [env] } }`),
    });
    mkdirSync(join(folder, "own"));
    symlinkSync(join(outside, "dir"), join(folder, "linked"));
    symlinkSync(join(outside, "vars.env"), join(folder, "env"));
    // In a bound folder a link stays a link, so nothing is read through it.
    symlinkSync(join(outside, "hidden"), join(folder, "own/link"));
    const { machines, warnings, said } = loadFrom(folder);
    const announced = warnings.flatMap((line) => /reads "(.*)", which is outside its folder/.exec(line)?.[1] ?? []);
    expect(announced).toEqual(["vars.env", "file", "dir/inner"].map((name) => join(outside, name)));
    expect(Object.keys(machines.a.contents)).toEqual(["/a", "/b", "/c"]);
    expect(said).toContain('"/lib/modules" is not carried over');
  });
});

describe("a faulty topology", () => {
  const manyLinks = Array.from({ length: 25 }, (_, n) => `\n    - { type: dummy, endpoint: "a:eth${n}" }`).join("");
  it.each([
    ["  nodes: { left: }\n  links: [{ endpoints: [left:e, lfet:e] }]", '5:33: there is no node "lfet". Did you mean'],
    ["  nodes: { a: }\n  links: [{ endpoints: [a:e] }]", '5:24: a veth link needs two "endpoints"'],
    ["  nodes: { a: }\n  links: [{ endpoints: [a:e, a] }]", '5:30: an endpoint is "NODE:INTERFACE"'],
    ["  nodes: { a: }\n  links: [{ endpoints: [a:e, a:e] }]", '5:30: "a:e" is in two links'],
    ["  nodes: { a: }\n  links: [{ endpoints: [a:e, a:f], mtu: big }]", '5:41: "mtu" must be a whole number'],
    ["  nodes: { a: }\n  links: [{ endpoints: [a:e, a:f], ipv4: [1.1.1.1/8, 1.1.1.1/8] }]", "5:30: 1.1.1.1 appears"],
    [`  nodes: { a: }\n  links:${manyLinks}`, "30:32: a has more than 24 links"],
    ["  nodes: { a: { binds: [gone:/x] } }", '4:25: there is no file "gone"'],
    ["  nodes: { a: { exec: ls } }", '4:23: "exec" must be a list'],
    ['  nodes: { a: { exec: ["echo \'a"] } }', "4:24: this command ends inside quotes"],
    ['  nodes: { a: { sysctls: { "net/../../x": 1 } } }', "4:28: expected a kernel setting"],
    ["  nodes: { a: { kind: ceos } }", "1:1: nothing in this lab can become"],
    ["  nodes:\n    r{{ .n }}:", "5:6: this is a Go template"],
  ])("%j is refused at its place", (body, start) => {
    expect(refusal({ "a.clab.yml": topology(body) }).slice(11, 11 + start.length)).toBe(start);
  });

  it("never ends in anything but a lab or a located error, however it is damaged", () => {
    const edit = fc.tuple(fc.nat(INHERITING.length), fc.nat(8), fc.constantFrom("", ":", "[", "$", "~", "'", " ", "0"));
    const check = ([at, length, text]) => {
      const damaged = INHERITING.slice(0, at) + text + INHERITING.slice(at + length);
      try {
        expect(load({ "a.clab.yml": damaged, ...INHERITED_FILES }).lab.machines).not.toEqual([]);
      } catch (error) {
        expect(error).toBeInstanceOf(BadInput);
        expect(error.message).toMatch(/a\.clab\.yml:\d+:\d+: /);
      }
    };
    fc.assert(fc.property(edit, check), { seed: 1, numRuns: 60 });
  });
});
