import { SocketAddress } from "node:net";
import fc from "fast-check";
import { expect, it } from "vitest";
import { buildEthernet, EthernetView, EtherType } from "./ethernet.ts";
import { buildIpv4, formatIpv4, Ipv4View, parseIpv4 } from "./ipv4.ts";
import { buildIpv6, formatIpv6, Ipv6View } from "./ipv6.ts";

const mac = fc.integer({ min: 0, max: 2 ** 48 - 1 });
const address = fc.integer({ min: 0, max: 2 ** 32 - 1 });

it("reads back what it builds, without the padding, and refuses every cut that loses payload", () => {
  const ethernetHeader = fc.record({
    destination: mac,
    source: mac,
    vlan: fc.nat(4095),
    etherType: fc.constant(EtherType.ipv4),
  });
  const ipHeader = fc.record({
    source: address,
    destination: address,
    protocol: fc.nat(255),
    identification: fc.nat(0xffff),
    ttl: fc.nat(255),
    dontFragment: fc.boolean(),
    moreFragments: fc.boolean(),
    fragmentOffset: fc.nat(8191).map((units) => 8 * units),
  });
  const property = fc.property(ethernetHeader, ipHeader, fc.uint8Array(), fc.nat(), (outer, inner, payload, cut) => {
    const packet = buildIpv4(inner, payload);
    const ethernet = EthernetView.parse(buildEthernet(outer, packet));
    const ip = Ipv4View.parse(ethernet.payload);
    for (const [key, value] of Object.entries(outer)) expect(ethernet[key]).toBe(value);
    for (const [key, value] of Object.entries(inner)) expect(ip[key]).toBe(value);
    expect([ip.payload, ip.checksumValid]).toEqual([payload, true]);
    expect(parseIpv4(formatIpv4(ip.source))).toBe(inner.source);
    expect(Ipv4View.parse(packet.subarray(0, cut % packet.length))).toBeUndefined();
  });
  fc.assert(property, { seed: 1 });
});

it("finds the payload behind two VLAN tags", () => {
  const view = EthernetView.parse(Buffer.from(`${"02".repeat(12)}88a8e0078100000908066869`, "hex"));
  expect([view.vlan, view.etherType, String(view.payload)]).toEqual([7, EtherType.arp, "hi"]);
});

it("finds the payload behind IPv6 extension headers", () => {
  const header = { source: new Uint8Array(16), destination: new Uint8Array(16), protocol: 0, hopLimit: 1 };
  const parse = (hex) => Ipv6View.parse(buildIpv6(header, Buffer.from(hex, "hex")));
  const view = parse("2c0001040000000011000011000000016869");
  expect([view.protocol, view.fragmentOffset, [...view.payload]]).toEqual([17, 16, [0x68, 0x69]]);
  expect(parse("1101010400000000")).toBeUndefined();
});

it("prints IPv6 addresses as the host does", () => {
  const groups = fc.array(fc.oneof(fc.constant(0), fc.constant(0x10), fc.nat(0xffff)), { minLength: 8, maxLength: 8 });
  const property = fc.property(groups, (words) => {
    const expected = new SocketAddress({ family: "ipv6", address: words.map((word) => word.toString(16)).join(":") })
      .address;
    fc.pre(!expected.includes("."));
    expect(formatIpv6(Uint8Array.from(words.flatMap((word) => [word >> 8, word & 0xff])))).toBe(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
