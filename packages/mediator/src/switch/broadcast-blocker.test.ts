import {
  ArpOperation,
  BROADCAST_MAC,
  buildArp,
  buildEthernet,
  buildIpv4,
  buildIpv6,
  checksum,
  EthernetView,
  EtherType,
  IpProtocol,
  Ipv6View,
  writeMac,
  writeUint32,
} from "@simlab/wire";
import { expect, it } from "vitest";
import { switchBench } from "./testing/bench.ts";

const [A, B, GATEWAY] = [0xa, 0xb, 0xc];
const bench = () =>
  switchBench({ broadcast: "block", hosts: [{ name: "b", mac: B, addresses: ["0.0.0.2", "FE80:0::2"] }] }, [
    "native",
    "native",
    "gateway",
  ]);

const arp = (operation, senderMac, senderIp, targetMac, targetIp) =>
  buildEthernet(
    { source: senderMac, destination: targetMac || BROADCAST_MAC, etherType: EtherType.arp },
    buildArp({ operation, senderMac, senderIp, targetMac, targetIp }),
  );
const ask = (mac, ip, wanted) => arp(ArpOperation.request, mac, ip, 0, wanted);

function udp(source, sourcePort, destinationPort, payload = new Uint8Array(40)) {
  const datagram = Uint8Array.of(0, sourcePort, 0, destinationPort, 0, 8 + payload.length, 0, 0, ...payload);
  return buildEthernet(
    { source, destination: BROADCAST_MAC, etherType: EtherType.ipv4 },
    buildIpv4({ source: 0, destination: 0xffffffff, protocol: IpProtocol.udp }, datagram),
  );
}

const linkLocal = (last) => Uint8Array.of(0xfe, 0x80, ...new Array(13).fill(0), last);

function solicit(mac, source, target) {
  const message = Uint8Array.of(135, 0, 0, 0, 0, 0, 0, 0, ...target);
  const packet = buildIpv6({ source, destination: target, protocol: IpProtocol.icmpv6, hopLimit: 255 }, message);
  return buildEthernet({ source: mac, destination: 0x3333_ff00_0000, etherType: EtherType.ipv6 }, packet);
}

it("floods no broadcast", () => {
  const { reach, domain } = bench();
  expect(reach(0, udp(A, 9, 9))).toEqual([]);
  expect(reach(0, ask(A, 1, 1))).toEqual([]);
  expect(domain.status().drops).toEqual({ "broadcast-blocked": 2 });
});

it("answers ARP for declared and for overheard addresses, and asks only the gateway about others", () => {
  const { send, reach } = bench();
  expect(send(0, ask(A, 1, 2))).toEqual([[arp(ArpOperation.reply, B, 2, A, 1)], [], []]);
  expect(send(1, ask(B, 2, 1))).toEqual([[], [arp(ArpOperation.reply, A, 1, B, 2)], []]);
  expect(reach(0, ask(A, 1, 3))).toEqual([2]);
});

it("keeps DHCP between the client and the gateway, and learns the lease", () => {
  const { send, reach } = bench();
  expect(reach(0, udp(A, 68, 67))).toEqual([2]);
  const offer = new Uint8Array(40);
  writeUint32(offer, 16, 15);
  writeMac(offer, 28, A);
  expect(reach(2, udp(GATEWAY, 67, 68, offer))).toEqual([0]);
  expect(reach(1, udp(B, 67, 68, offer))).toEqual([]);
  expect(send(1, ask(B, 2, 15))[1]).toEqual([arp(ArpOperation.reply, A, 15, B, 2)]);
});

it("answers neighbour solicitations, also for an address that it saw claimed", () => {
  const { send, reach } = bench();
  expect(reach(0, solicit(A, new Uint8Array(16), linkLocal(7)))).toEqual([]);
  for (const [asker, mac, own, wanted, owner] of [
    [0, A, 1, 2, B],
    [1, B, 2, 7, A],
  ]) {
    const inboxes = send(asker, solicit(mac, linkLocal(own), linkLocal(wanted)));
    expect(inboxes.flat()).toHaveLength(1);
    const ip = Ipv6View.parse(EthernetView.parse(inboxes[asker][0]).payload);
    expect([ip.payload[0], ...ip.payload.subarray(4)]).toEqual([
      136,
      0x60,
      0,
      0,
      0,
      ...linkLocal(wanted),
      2,
      1,
      0,
      0,
      0,
      0,
      0,
      owner,
    ]);
    expect([ip.destination, checksum(ip.payload, 0, ip.payload.length, ip.pseudoSum)]).toEqual([linkLocal(own), 0]);
  }
});
