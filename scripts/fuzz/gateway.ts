// Damaged input reaches the gateway inside sound packets, so that checksums do not shield its parsers.
// NAT is off: nothing leaves this process.
import assert from "node:assert/strict";
import {
  buildEthernet,
  buildIpv4,
  checksum,
  EthernetView,
  EtherType,
  IpProtocol,
  Ipv4View,
  ipv4PseudoSum,
  readUint32,
  TcpField,
  TcpFlag,
  TcpView,
  UDP_HEADER_LENGTH,
  UdpField,
  writeUint16,
  writeUint32,
} from "@simlab/wire";
import { pino } from "pino";
import { SECOND } from "../../packages/mediator/src/clock.ts";
import { DhcpType } from "../../packages/mediator/src/gateway/dhcp/message.ts";
import { withLength } from "../../packages/mediator/src/gateway/dns/message.ts";
import { startGateway } from "../../packages/mediator/src/gateway/gateway.ts";
import { dhcpRequest, dnsQuery, tftpRead } from "../../packages/mediator/src/gateway/testing/messages.ts";
import { Domain } from "../../packages/mediator/src/switch/domain.ts";
import { LabClock } from "../../packages/mediator/src/time/lab-clock.ts";
import { finishOffloads } from "../../packages/mediator/src/uplink/offload.ts";
import { sampleFrames } from "./frames.ts";
import type { FuzzTarget } from "./target.ts";

const GUEST = { mac: 0xfacd_2100_0001, address: 0x0a00_020f };
const GATEWAY = { mac: 0x0253_0a00_0202, address: 0x0a00_0202 };
const SETTINGS = { ip: "10.0.2.2/24", nat: false, dhcp: true, dns: true, tftp: { root: "bsd" } };
/** Longer than every timeout of the gateway. */
const AFTERMATH = 3600 * SECOND;

const hex = (text: string): Uint8Array => Buffer.from(text.replaceAll(" ", ""), "hex");

/** Sends a packet, and returns the payloads of those that come back at once. */
type Send = (protocol: number, payload: Uint8Array) => Uint8Array[];

/** Whatever `talk` sends, the gateway answers with sound packets, and in the end has no connection left. */
async function withGateway(talk: (send: Send) => void): Promise<void> {
  const clock = new LabClock(0);
  const hosts = [{ name: "server", mac: GUEST.mac + 1, addresses: ["10.0.2.5", "fd00::5"] }];
  const domain = new Domain({ name: "fuzz", clock, log: pino({ enabled: false }), seed: 0, hosts });
  const gateway = await startGateway(domain, SETTINGS);
  let replies: Uint8Array[] = [];
  const deliver = (frame: Uint8Array): void => {
    const ethernet = EthernetView.parse(frame);
    if (ethernet?.etherType === EtherType.arp) return;
    const packet = ethernet && Ipv4View.parse(ethernet.payload);
    assert(packet?.checksumValid);
    const pseudoSum = packet.protocol === IpProtocol.icmp ? 0 : packet.pseudoSum;
    assert(packet.isFragment || checksum(packet.payload, 0, packet.payload.length, pseudoSum) === 0);
    replies.push(packet.payload.slice());
  };
  const port = domain.attach({ name: "guest", kind: "raw", deliver });
  talk((protocol, payload) => {
    replies = [];
    const packet = buildIpv4({ source: GUEST.address, destination: GATEWAY.address, protocol }, payload);
    port.send(buildEthernet({ source: GUEST.mac, destination: GATEWAY.mac, etherType: EtherType.ipv4 }, packet));
    return replies;
  });
  clock.advanceTo(AFTERMATH);
  assert.equal(clock.first, undefined);
  gateway.close();
}

function udpService(port: number, samples: () => Uint8Array[]): FuzzTarget {
  const run = (input: Uint8Array): Promise<void> =>
    withGateway((send) => {
      const datagram = Buffer.concat([new Uint8Array(UDP_HEADER_LENGTH), input]);
      writeUint16(datagram, UdpField.sourcePort, 4000);
      writeUint16(datagram, UdpField.destinationPort, port);
      writeUint16(datagram, UdpField.length, datagram.length);
      assert(send(IpProtocol.udp, datagram).length <= 1);
    });
  return { samples, run };
}

export const dhcp = udpService(67, () =>
  Object.values(DhcpType).map((type) =>
    dhcpRequest(GUEST.mac, type, { requested: GUEST.address, server: GATEWAY.address, name: "guest" }),
  ),
);

const queries = (): Uint8Array[] => [
  dnsQuery("server"),
  dnsQuery("server.lab.internal", 255),
  dnsQuery("5.2.0.10.in-addr.arpa", 12),
];

export const dns = udpService(53, queries);

export const tftp = udpService(69, () => [
  tftpRead("pc.bsd", "netascii"),
  tftpRead("/pc.bsd", "octet", "blksize", "9", "tsize", "0", "timeout", "3"),
]);

/** The input is segments for DNS's port, each after a length byte, whose acknowledgments count from the gateway's SYN. */
export const tcp: FuzzTarget = {
  samples() {
    const query = withLength(queries()[0]);
    const segments = [
      hex("0fa0 0035 ffffffff 00000000 8002 ffff 0000 0000 02040030 01030307 01010402"),
      hex("0fa0 0035 00000000 00000001 5010 0001 0000 0000"),
      Buffer.concat([hex("0fa0 0035 00000004 00000001 5011 0001 0000 0000"), query.subarray(4)]),
      Buffer.concat([hex("0fa0 0035 00000000 00000001 5018 0001 0000 0000"), query.subarray(0, 8)]),
      hex("0fa0 0035 0000001b 00000005 8010 0000 0000 0000 0101050a 00000010 00000020"),
      hex("0fa0 0035 0000001b 0000002c 5010 0001 0000 0000"),
    ];
    return [Buffer.concat(segments.flatMap((segment) => [Uint8Array.of(segment.length), segment]))];
  },
  run: (input) =>
    withGateway((send) => {
      let origin = 0;
      for (let offset = 0; offset < input.length; offset += 1 + input[offset]) {
        const segment = input.slice(offset + 1, offset + 1 + input[offset]);
        writeUint32(segment, TcpField.acknowledgment, readUint32(segment, TcpField.acknowledgment) + origin);
        writeUint16(segment, TcpField.checksum, 0);
        const pseudoSum = ipv4PseudoSum(GUEST.address, GATEWAY.address, IpProtocol.tcp, segment.length);
        writeUint16(segment, TcpField.checksum, checksum(segment, 0, segment.length, pseudoSum));
        const replies = send(IpProtocol.tcp, segment).map(TcpView.parse);
        origin = replies.find((reply) => reply && reply.flags & TcpFlag.syn)?.sequence ?? origin;
      }
    }),
};

export const offloads: FuzzTarget = {
  samples: () =>
    sampleFrames().flatMap((frame) =>
      ["0100 0000 0000 2200 0600", "0101 0000 0100 2200 1000"].map((header) => Buffer.concat([hex(header), frame])),
    ),
  run: (input) => finishOffloads(input, (frame) => assert(frame.length < input.length)),
};
