import { BROADCAST_MAC, buildEthernet } from "@simlab/wire";
import { expect, it } from "vitest";
import { Limits } from "../limits.ts";
import { AGEING_TIME } from "./address-table.ts";
import { switchBench } from "./testing/bench.ts";

const [A, B, C] = [0xa, 0xb, 0xc];
const frame = (source, destination, { vlan = 0, length = 46 } = {}) =>
  buildEthernet({ source, destination, vlan, etherType: 0x88b5 }, new Uint8Array(length));

it("floods what it does not know, and forwards what it does", () => {
  const { reach } = switchBench();
  expect(reach(0, frame(A, B))).toEqual([1, 2]);
  expect(reach(1, frame(B, A))).toEqual([0]);
  expect(reach(0, frame(A, B))).toEqual([1]);
  expect(reach(0, frame(C, A))).toEqual([]);
  expect(reach(0, frame(A, BROADCAST_MAC))).toEqual([1, 2]);
  expect(reach(1, frame(B, 0x0100_5e00_0001))).toEqual([0, 2]);
});

it("as a hub, repeats a frame for a known address to all other ports", () => {
  const { reach } = switchBench({ hub: true });
  reach(0, frame(A, B));
  expect(reach(1, frame(B, A))).toEqual([0, 2]);
});

it("learns each VLAN apart, and leaves tags as they are", () => {
  const { reach, send } = switchBench();
  reach(0, frame(A, B, { vlan: 1 }));
  reach(1, frame(A, B, { vlan: 2 }));
  expect(send(2, frame(B, A, { vlan: 1 }))).toEqual([[frame(B, A, { vlan: 1 })], [], []]);
  expect(reach(2, frame(B, A, { vlan: 2 }))).toEqual([1]);
  expect(reach(2, frame(B, A))).toEqual([0, 1]);
});

it("forgets an address that has been silent for the ageing time, or whose port has left", () => {
  const { reach, clock, ports, domain } = switchBench();
  reach(0, frame(A, B));
  clock.advanceTo(AGEING_TIME - 1);
  expect(reach(1, frame(B, A))).toEqual([0]);
  clock.advanceTo(AGEING_TIME);
  expect(reach(1, frame(B, A))).toEqual([0, 2]);
  ports[1].detach();
  expect(domain.status().addresses).toEqual([]);
  expect(reach(0, frame(A, B))).toEqual([2]);
});

it("follows an address that moves, and reports once one that moves back and forth", () => {
  const { reach, warnings } = switchBench();
  reach(0, frame(A, C));
  reach(1, frame(A, C));
  expect([reach(2, frame(C, A)), warnings]).toEqual([[1], []]);
  for (const port of [0, 1, 0]) reach(port, frame(A, C));
  expect(warnings).toEqual(["duplicate MAC address 00:00:00:00:00:0a, on both port1 and port0"]);
});

it("lets a flood of addresses push out only those of its own port", () => {
  const { reach, domain } = switchBench();
  reach(0, frame(A, B));
  for (let count = 0; count < 2 * Limits.addressesPerPort; count++) reach(1, frame(0x1000 + count, A));
  expect(domain.status().addresses).toHaveLength(Limits.addressesPerPort + 1);
  expect(reach(2, frame(C, A))).toEqual([0]);
});

it("counts by cause the frames that cannot be on the wire", () => {
  const { reach, domain } = switchBench({ mtu: 9000 });
  expect(reach(0, frame(A, B, { length: 9000 }))).toEqual([1, 2]);
  expect(reach(0, frame(A, B, { length: 9000, vlan: 5 }))).toEqual([1, 2]);
  for (const bad of [frame(A, B, { length: 9001 }), new Uint8Array(13), frame(BROADCAST_MAC, B)])
    expect(reach(0, bad)).toEqual([]);
  expect(domain.status().drops).toEqual({ "too-long": 1, "too-short": 1, "group-source": 1 });
});

it("gives every port a question before any port the answer", () => {
  const { domain, ports } = switchBench();
  const heard = [];
  const responder = domain.attach({
    name: "responder",
    kind: "gateway",
    deliver: () => responder.send(frame(B, BROADCAST_MAC)),
  });
  domain.attach({ name: "last", kind: "native", deliver: (bytes) => heard.push(bytes[11]) });
  ports[0].send(frame(A, BROADCAST_MAC));
  expect(heard).toEqual([A, B]);
});
