import fc from "fast-check";
import { buildArp } from "../../frames/arp.ts";
import { buildEthernet } from "../../frames/ethernet.ts";
import { buildIpv4 } from "../../frames/ipv4.ts";
import { buildIpv6 } from "../../frames/ipv6.ts";

const mac = fc.constantFrom(0xfacd21000001, 0xfacd21000002, 0xffffffffffff, 0x01005e000001);
const ipv4 = fc.constantFrom(0x0a000001, 0x0a000002, 0x0a010005, 0xc0a80001, 0xe0000001);
const ipv6 = fc
  .constantFrom("fd00", "fd01", "ff02")
  .chain((prefix) => fc.constantFrom("1", "2").map((last) => Buffer.from(prefix + last.padStart(28, "0"), "hex")));
const port = fc.constantFrom(22, 53, 80, 443, 1500, 0x0800, 0x8000);
const protocol = fc.constantFrom(1, 2, 6, 6, 6, 17, 17, 58, 132, 47);

const transport = fc
  .tuple(port, port, fc.uint8Array({ minLength: 40, maxLength: 200, size: "max" }))
  .map(([source, destination, rest]) => {
    const bytes = Buffer.from(rest);
    bytes.writeUInt16BE(source, 0);
    bytes.writeUInt16BE(destination, 2);
    return bytes;
  });

const ipv4Packet = fc
  .tuple(
    fc.record({
      source: ipv4,
      destination: ipv4,
      protocol,
      ttl: fc.nat(255),
      fragmentOffset: fc.constantFrom(0, 0, 0, 800),
    }),
    transport,
    fc.boolean(),
  )
  .map(([header, payload, withOptions]) => {
    const packet = buildIpv4(header, Buffer.concat([Buffer.alloc(withOptions ? 4 : 0, 1), payload]));
    if (withOptions) packet[0]++;
    return [0x0800, packet];
  });

const ipv6Packet = fc
  .tuple(ipv6, ipv6, protocol, transport, fc.nat(3))
  .map(([source, destination, next, payload, kind]) => {
    const fragmentHeader = kind === 0 ? Buffer.of(next, 0, 0, 0, 0, 0, 0, 1) : Buffer.of();
    const header = { source, destination, protocol: kind === 0 ? 44 : next, hopLimit: 64 };
    return [0x86dd, buildIpv6(header, Buffer.concat([fragmentHeader, payload]))];
  });

const arpPacket = fc.tuple(
  fc.constantFrom(0x0806, 0x0806, 0x8035, 0x88b5),
  fc
    .record({ operation: fc.constantFrom(1, 2), senderMac: mac, senderIp: ipv4, targetMac: mac, targetIp: ipv4 })
    .map(buildArp),
);

/** Frames of many protocols between a few addresses and ports, so that filters have something to tell apart. */
export const mixedFrame = fc
  .tuple(mac, mac, fc.constantFrom(0, 0, 0, 10, 20), fc.oneof(ipv4Packet, ipv4Packet, ipv6Packet, arpPacket))
  .map(([source, destination, vlan, [etherType, payload]]) =>
    buildEthernet({ source, destination, vlan, etherType }, payload),
  );

/** A whole capture: frame `index` is at `index` times 1.000001 s, from port "port" + `index % 2`. */
export function encodeCapture(encoder, frames) {
  return Buffer.concat([
    encoder.header(),
    ...frames.map((frame, index) => encoder.record(frame, index * 1_000_001, `port${index % 2}`)),
  ]);
}
