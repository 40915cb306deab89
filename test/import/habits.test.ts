// Ways of writing labs that are common in the wild.
import { describe, expect, it } from "vitest";
import { load, refusal } from "./testing/labs.ts";

const loadNodes = (nodes, rest = "", files = {}) =>
  load({ "a.clab.yml": `name: demo\ntopology:\n  nodes: ${JSON.stringify(nodes)}\n${rest}`, ...files });

it.each([
  ["alpine:3.20", false],
  ["docker.io/busybox", false],
  ["localhost:5000/alpine", false],
  ["public.ecr.aws/docker/library/alpine@sha256:00", false],
  ["ghcr.io/somebody/alpine", true],
  ["somebody/alpine:net", true],
])("the image %s has more than BusyBox: %s", (image, hasTools) => {
  expect(loadNodes({ a: { kind: "linux", image } }).machines.a.packages.includes("iproute2")).toBe(hasTools);
});

describe("a node of the kind frr", () => {
  it("starts FRR with its start-up configuration and the daemons that it names", () => {
    const extras = { frr: { daemons: ["zebra", "ospfd", "bpgd"] } };
    const nodes = { a: { kind: "frr", "startup-config": "a.conf", extras }, b: { kind: "frrouting" } };
    const { machines, said } = loadNodes(nodes, "", { "a.conf": "router ospf\n" });
    expect(machines.a.contents).toMatchObject({
      "/etc/frr/frr.conf": "a.conf",
      "/etc/frr/daemons": { text: "ospfd=yes\nvtysh_enable=yes\n" },
    });
    expect(machines.a.commands).toEqual(["chown -R frr:frr /etc/frr", "/usr/lib/frr/frrinit.sh start"]);
    expect(machines.a.sysctls["net.ipv6.conf.all.forwarding"]).toBe("1");
    expect(machines.b.contents["/etc/frr/daemons"].text).toMatch(/bgpd=yes[\s\S]*ospfd=yes/);
    expect(said.match(/"\S+" (of \S+ )?is not carried over/g)).toEqual(['"bpgd" is not carried over']);
  });
});

it.each([
  ["", "a clab-demo-a", "b clab-demo-b"],
  ['prefix: ""', "a", "b"],
  ["prefix: __lab-name", "a demo-a", "b demo-b"],
])("nodes with no links find each other by name on the management network, with %j", (prefix, a, b) => {
  const { machines } = loadNodes({ a: {}, b: {} }, prefix);
  expect([machines.a.wiring, machines.b.wiring]).toEqual([["eth0 mgmt"], ["eth0 mgmt"]]);
  expect(machines.b.contents["/etc/hosts"].text).toContain(`\n172.20.20.2 ${a}\n172.20.20.3 ${b}\n`);
});

it("the neighbours of a server get the client that a user will type", () => {
  const { pc } = load({
    "lab.conf": "pc[0]=A\nserver[0]=A\nserver[image]=kathara/apache",
    "server.startup": "/etc/init.d/isc-dhcp-server restart",
  }).machines;
  expect(pc.packages).toEqual(expect.arrayContaining(["curl", "isc-dhcp-client"]));
  expect(pc.packages).not.toContain("apache2");
});

it("a folder stands for its lab.yaml, unless it has a lab to import", () => {
  const own = { "lab.yaml": "machines: { own: {} }" };
  expect(Object.keys(load(own).machines)).toEqual(["own"]);
  expect(Object.keys(load({ ...own, "lab.conf": "pc[0]=A" }).machines)).toEqual(["pc"]);
  expect(refusal({ "other.yaml": "" })).toContain("has no lab.yaml, no *.clab.yml and no lab.conf");
});

it("file names and kinds may be in capitals", () => {
  expect(load({ "LAB.CONF": "pc[0]=A" }).machines.pc.wiring).toEqual(["eth0 A"]);
  expect(Object.keys(loadNodes({ a: { kind: "Linux" } }).machines)).toEqual(["a"]);
});

it("a lab whose name must change is told its new one", () => {
  const { lab, said } = load({ "lab.conf": 'LAB_NAME="Réseau 1"\npc[0]=A' });
  expect(lab.name).toBe("Reseau-1");
  expect(said).toContain('the lab "Réseau 1" gets the name Reseau-1.');
});
