import { expect, it } from "vitest";
import { buildArp } from "../frames/arp.ts";
import { buildEthernet } from "../frames/ethernet.ts";
import { buildIpv4 } from "../frames/ipv4.ts";
import { buildIpv6 } from "../frames/ipv6.ts";
import { summarizeFrame } from "./summary.ts";

const bytes = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const frame = (etherType, payload, vlan) =>
  buildEthernet({ source: 0xfacd21000001, destination: 2, etherType, vlan }, payload);
const ipv4 = (protocol, text, more) =>
  frame(0x0800, buildIpv4({ source: 0x0a000001, destination: 0x0a000002, protocol, ...more }, bytes(text)));
const [source, destination] = ["1", "2"].map((last) => bytes(`fd00${last.padStart(28, "0")}`));
const ipv6 = (protocol, text) => frame(0x86dd, buildIpv6({ source, destination, protocol, hopLimit: 1 }, bytes(text)));
const arp = buildArp({ operation: 1, senderMac: 1, senderIp: 0x0a000001, targetMac: 0, targetIp: 0x0a000002 });

it.each([
  ["vlan 7 ARP who has 10.0.0.2? Tell 10.0.0.1", frame(0x0806, arp, 7)],
  [
    "10.0.0.1:80 > 10.0.0.2:4096 TCP [SYN,ACK] seq 1 ack 2 win 512 length 1",
    ipv4(6, "0050 1000 00000001 00000002 5012 0200 00000000 ff"),
  ],
  ["10.0.0.1 > 10.0.0.2 ICMP echo request id 5 seq 6", ipv4(1, "0800 0000 0005 0006")],
  ["10.0.0.1 > 10.0.0.2 ICMP unreachable code 3", ipv4(1, "0303 0000 0000 0000")],
  ["10.0.0.1 > 10.0.0.2 fragment of protocol 17 offset 8 length 2", ipv4(17, "0000", { fragmentOffset: 8 })],
  ["10.0.0.1 > 10.0.0.2 protocol 6 length 2", ipv4(6, "0000")],
  ["[fd00::1]:53 > [fd00::2]:54 UDP length 2", ipv6(17, "0035 0036 000a 0000 abcd")],
  ["fd00::1 > fd00::2 ICMPv6 neighbour solicitation", ipv6(58, "8700 0000 0000 0000")],
  ["fa:cd:21:00:00:01 > 00:00:00:00:00:02 type 0x88b5 length 46", frame(0x88b5, bytes("00"))],
  ["incomplete Ethernet header, length 2", bytes("0000")],
])("%s", (summary, bytes) => {
  expect(summarizeFrame(bytes)).toBe(summary);
});

it("shows as much of a frame that was cut short as is known", () => {
  const whole = ipv4(17, `0035 0036 006c 0000 ${"00".repeat(100)}`);
  expect([42, 41, 33].map((length) => summarizeFrame(whole.subarray(0, length), whole.length))).toEqual([
    "10.0.0.1:53 > 10.0.0.2:54 UDP length 100",
    "10.0.0.1 > 10.0.0.2 protocol 17 length 108",
    "fa:cd:21:00:00:01 > 00:00:00:00:00:02 type 0x0800 length 128",
  ]);
});
