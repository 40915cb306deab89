import {
  buildEthernet,
  buildIpv4,
  buildIpv6,
  checksum,
  EthernetView,
  Ipv4View,
  Ipv6View,
  TcpFlag,
  TcpView,
  UdpView,
} from "@simlab/wire";
import fc from "fast-check";
import { expect, it } from "vitest";
import { finishOffloads } from "./offload.ts";

const FLAGS = TcpFlag.ack | TcpFlag.psh | TcpFlag.fin | TcpFlag.cwr;
const TCP_HEADER = Buffer.from(
  `00010002 ffffff00 00000001 60${FLAGS.toString(16)}ffff 12340000 01010101`.replaceAll(" ", ""),
  "hex",
);

it("cuts any oversized TCP or UDP packet into sound ones that carry the same data", () => {
  const data = fc.uint8Array({ minLength: 1, maxLength: 6000, size: "max" });
  const property = fc.property(
    fc.boolean(),
    fc.boolean(),
    fc.nat(1),
    data,
    fc.integer({ min: 100, max: 1460 }),
    (tcp, ipv4, vlan, data, size) => {
      const protocol = tcp ? 6 : 17;
      const payload = Buffer.concat([tcp ? TCP_HEADER : Buffer.alloc(8, 1), data]);
      const address = new Uint8Array(16).fill(7);
      const packet = ipv4
        ? buildIpv4({ source: 1, destination: 2, protocol }, payload)
        : buildIpv6({ source: address, destination: address, protocol, hopLimit: 1 }, payload);
      const frame = buildEthernet({ source: 2, destination: 4, vlan, etherType: ipv4 ? 0x0800 : 0x86dd }, packet);
      const parts = [];
      finishOffloads(Buffer.concat([Uint8Array.of(1, 1, 0, 0, size, size >> 8, 0, 0, 0, 0), frame]), (bytes) => {
        const ip = (ipv4 ? Ipv4View : Ipv6View).parse(EthernetView.parse(bytes).payload);
        const segment = (tcp ? TcpView : UdpView).parse(ip.payload);
        const [first, last] = [parts.length === 0, (parts.length + 1) * size >= data.length];
        expect(checksum(ip.payload, 0, ip.payload.length, ip.pseudoSum)).toBe(0);
        if (ipv4) expect([ip.checksumValid, ip.identification]).toEqual([true, parts.length]);
        const flags = TcpFlag.ack | (first ? TcpFlag.cwr : 0) | (last ? TcpFlag.psh | TcpFlag.fin : 0);
        if (tcp) expect([segment.sequence, segment.flags]).toEqual([(0xffffff00 + parts.length * size) >>> 0, flags]);
        parts.push(Buffer.from(segment.payload));
      });
      expect([parts.length, Buffer.concat(parts).equals(data)]).toEqual([Math.ceil(data.length / size), true]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 100 });
});
