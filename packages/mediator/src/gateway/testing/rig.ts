import {
  BROADCAST_MAC,
  buildEthernet,
  buildIpv4,
  EthernetView,
  EtherType,
  IpProtocol,
  Ipv4View,
  parseIpv4,
  UdpView,
} from "@simlab/wire";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { gatewaySettings } from "../../config/settings.ts";
import { Domain } from "../../switch/domain.ts";
import { LabClock } from "../../time/lab-clock.ts";
import { startGateway } from "../gateway.ts";

export const ip = parseIpv4;
export const GATEWAY = ip("10.0.2.2");
export const GATEWAY_MAC = 0x0253_0a00_0202;

export function labDomain(options = {}) {
  const messages = [];
  const log = pino({ level: "warn" }, { write: (line) => messages.push(JSON.parse(line).msg) });
  const clock = new LabClock(0, options.time);
  const domain = new Domain({ name: "lan", clock, log, seed: 1, ...options });
  return { domain, clock, messages, wait: (time) => clock.advanceTo(clock.now() + time) };
}

/** A gateway on lab time. NAT is off, so nothing can leave this process. */
export async function gatewayRig(config = {}, options = {}) {
  const rig = labDomain(options);
  const gateway = await startGateway(rig.domain, gatewaySettings({ ...config, nat: false }));
  onTestFinished(() => gateway.close());
  return { ...rig, gateway, guest: (mac, address = "0.0.0.0") => guestOn(rig.domain, mac, ip(address)) };
}

export function udpDatagram(sourcePort, destinationPort, payload) {
  const header = Buffer.alloc(8);
  header.writeUInt16BE(sourcePort, 0);
  header.writeUInt16BE(destinationPort, 2);
  header.writeUInt16BE(8 + payload.length, 4);
  return Buffer.concat([header, payload]);
}

/** A port that sends packets by hand. Each call returns the IP packets that have come since the last. */
function guestOn(domain, mac, address) {
  const frames = [];
  const port = domain.attach({ name: "guest", kind: "raw", deliver: (frame) => frames.push(Uint8Array.from(frame)) });
  const packets = () =>
    frames
      .splice(0)
      .map(EthernetView.parse)
      .filter((frame) => frame.etherType === EtherType.ipv4 && frame.source === GATEWAY_MAC)
      .map((frame) => Ipv4View.parse(frame.payload));
  const datagrams = (received = packets()) =>
    received.filter(({ protocol }) => protocol === IpProtocol.udp).map(({ payload }) => UdpView.parse(payload));
  const sendIp = (header, payload) => {
    const destination = header.destination === 0xffffffff ? BROADCAST_MAC : GATEWAY_MAC;
    const packet = buildIpv4({ source: address, destination: GATEWAY, ...header }, payload);
    port.send(buildEthernet({ destination, source: mac, etherType: EtherType.ipv4 }, packet));
    return packets();
  };
  const sendUdp = (destinationPort, payload, { sourcePort = 4000, ...header } = {}) =>
    datagrams(sendIp({ protocol: IpProtocol.udp, ...header }, udpDatagram(sourcePort, destinationPort, payload)));
  return { mac, port, frames, sendIp, sendUdp, datagrams };
}
