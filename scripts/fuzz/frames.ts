import assert from "node:assert/strict";
import {
  ArpOperation,
  ArpView,
  BROADCAST_MAC,
  buildArp,
  buildEthernet,
  buildIpv4,
  buildIpv6,
  EthernetView,
  EtherType,
  IcmpView,
  Icmpv6Type,
  IpProtocol,
  Ipv4View,
  Ipv6View,
  TcpView,
  UdpView,
} from "@simlab/wire";
import { pino } from "pino";
import { Domain } from "../../packages/mediator/src/switch/domain.ts";
import { LabClock } from "../../packages/mediator/src/time/lab-clock.ts";
import type { FuzzTarget } from "./target.ts";

const HOP_BY_HOP = 0;
const hex = (text: string): Uint8Array => Buffer.from(text.replaceAll(" ", ""), "hex");

/** A frame of each kind that the views read. */
export function sampleFrames(): Uint8Array[] {
  const source = 0xfacd_2100_0001;
  const frame = (etherType: number, payload: Uint8Array, vlan?: number, destination = BROADCAST_MAC): Uint8Array =>
    buildEthernet({ destination, source, etherType, vlan }, payload);
  const ipv4 = (protocol: number, payload: string, vlan?: number): Uint8Array =>
    frame(EtherType.ipv4, buildIpv4({ source: 0x0a000001, destination: 0x0a000002, protocol }, hex(payload)), vlan);
  const [first, second] = ["01", "02"].map((last) => `fe80${"00".repeat(13)}${last}`);
  const ipv6 = (protocol: number, payload: string): Uint8Array =>
    frame(
      EtherType.ipv6,
      buildIpv6({ source: hex(first), destination: hex(second), protocol, hopLimit: 255 }, hex(payload)),
      0,
      0x3333_ff00_0002,
    );
  return [
    frame(
      EtherType.arp,
      buildArp({
        operation: ArpOperation.request,
        senderMac: source,
        senderIp: 0x0a000001,
        targetMac: 0,
        targetIp: 0x0a000002,
      }),
    ),
    ipv4(IpProtocol.tcp, "c000 0050 00000001 00000000 6002 ffff 0000 0000 020405b4 6869", 7),
    ipv4(IpProtocol.udp, `0043 0044 0030 0000 ${"01".repeat(40)}`),
    ipv4(IpProtocol.udp, "0044 0043 000a 0000 0101"),
    ipv4(IpProtocol.icmp, "0800 0000 0001 0001 6869"),
    ipv6(IpProtocol.icmpv6, `${Icmpv6Type.neighbourSolicitation.toString(16)}00 0000 00000000 ${second}`),
    ipv6(IpProtocol.icmpv6, `${Icmpv6Type.neighbourAdvertisement.toString(16)}00 0000 80000000 ${second}`),
    ipv6(HOP_BY_HOP, "2c00 010400000000 1100 0001 00000001 0035 0035 000a 0000 6869"),
  ];
}

/** Reads every field of a view. A read beyond its bytes shows as undefined or NaN, or as a slice that was cut short. */
function readAll<View extends { bytes: Uint8Array }>(view: View | undefined): View | undefined {
  if (!view) return undefined;
  for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(Object.getPrototypeOf(view)))) {
    const value: unknown = get ? get.call(view) : 0;
    assert(value !== undefined && !Number.isNaN(value), name);
    if (/^(headerLength|totalLength|length)$/.test(name)) assert(Number(value) <= view.bytes.length, name);
  }
  return view;
}

export const frameViews: FuzzTarget = {
  samples: sampleFrames,
  run(input) {
    const packet = readAll(EthernetView.parse(input))?.payload ?? input;
    readAll(ArpView.parse(packet));
    const segment = (readAll(Ipv4View.parse(packet)) ?? readAll(Ipv6View.parse(packet)))?.payload ?? packet;
    for (const view of [TcpView.parse(segment), UdpView.parse(segment), IcmpView.parse(segment)]) readAll(view);
  },
};

/** A domain that blocks broadcasts reads deepest into frames. */
export const switching: FuzzTarget = (() => {
  const hosts = [{ name: "host", mac: 0xfacd_2100_0002, addresses: ["10.0.0.2", "fe80::2"] }];
  const domain = new Domain({
    name: "fuzz",
    clock: new LabClock(0),
    log: pino({ enabled: false }),
    seed: 0,
    broadcast: "block",
    hosts,
  });
  const deliver = (frame: Uint8Array): void => assert(frame.length > 0);
  const ports = (["native", "gateway"] as const).map((kind) => domain.attach({ name: kind, kind, deliver }));
  return {
    samples: sampleFrames,
    run(input) {
      for (const port of ports) port.send(input);
    },
  };
})();
