import {
  ArpOperation,
  ArpView,
  BROADCAST_MAC,
  buildArp,
  buildEthernet,
  ETHERNET_HEADER_LENGTH,
  EthernetView,
  EtherType,
  IPV4_HEADER_LENGTH,
  type Ipv4Header,
  Ipv4View,
  isMulticastMac,
  MAX_FRAME_LENGTH,
  type Mac,
  MIN_FRAME_LENGTH,
  writeEthernetHeader,
  writeIpv4Header,
  writeMac,
} from "@simlab/wire";
import type { Clock } from "../../clock.ts";
import type { Attachment, Segment } from "../../port.ts";
import { Neighbours } from "./neighbours.ts";
import { Reassembly } from "./reassembly.ts";
import { isUnicast, LIMITED_BROADCAST, type Subnet } from "./subnet.ts";

const DEFAULT_MTU = 1500;
/** A gateway's MAC address is these two locally administered bytes, then its IP address. */
const MAC_PREFIX = 0x0253;
const PAYLOAD_START = ETHERNET_HEADER_LENGTH + IPV4_HEADER_LENGTH;
const FRAGMENT_UNIT = 8;

/** The gateway's place on its domain: Ethernet, ARP, and IPv4 with fragments. */
export class Network {
  readonly clock: Clock;
  readonly address: number;
  readonly mac: Mac;
  readonly mtu: number;
  readonly neighbours: Neighbours;
  /** The identification field of the last packet sent. */
  identification = 0;
  private readonly attachment: Attachment;
  private readonly reassembly: Reassembly;
  /** The switch only borrows a frame, so one buffer serves for all. */
  private readonly outgoing = new Uint8Array(MAX_FRAME_LENGTH);

  /** `receive` gets whole packets with a good header, which were sent to or through the gateway. */
  constructor(
    private readonly segment: Segment,
    readonly subnet: Subnet,
    private readonly receive: (packet: Ipv4View) => void,
  ) {
    this.clock = segment.clock;
    this.address = subnet.address;
    this.mac = MAC_PREFIX * 2 ** 32 + subnet.address;
    this.mtu = Math.min(segment.mtu ?? DEFAULT_MTU, MAX_FRAME_LENGTH - ETHERNET_HEADER_LENGTH);
    this.reassembly = new Reassembly(this.clock, (cause) => this.drop(cause));
    this.neighbours = new Neighbours(this.clock, {
      ask: (address) => this.sendArp(ArpOperation.request, 0, address),
      send: (frame, mac) => this.sendFrame(frame, mac),
      drop: (cause) => this.drop(cause),
    });
    writeEthernetHeader(this.outgoing, { destination: 0, source: this.mac, etherType: EtherType.ipv4 });
    const deliver = (frame: Uint8Array): void => this.receiveFrame(frame);
    this.attachment = segment.attach({ name: "gateway", kind: "gateway", mac: this.mac, deliver });
  }

  isBroadcast(address: number): boolean {
    return address === LIMITED_BROADCAST || address === this.subnet.broadcast;
  }

  /** Sends a packet, in fragments if it must. `mac` is for a machine that cannot answer ARP yet. */
  send(source: number, destination: number, protocol: number, payload: Uint8Array, mac?: Mac): void {
    this.identification = (this.identification + 1) & 0xffff;
    const { identification, outgoing } = this;
    const room = this.mtu - IPV4_HEADER_LENGTH;
    const step = payload.length <= room ? room : room - (room % FRAGMENT_UNIT);
    for (let fragmentOffset = 0; fragmentOffset < payload.length; fragmentOffset += step) {
      const part = payload.length <= step ? payload : payload.subarray(fragmentOffset, fragmentOffset + step);
      const moreFragments = fragmentOffset + step < payload.length;
      const header: Ipv4Header = { source, destination, protocol, identification, fragmentOffset, moreFragments };
      writeIpv4Header(outgoing, ETHERNET_HEADER_LENGTH, header, part.length);
      outgoing.set(part, PAYLOAD_START);
      const end = PAYLOAD_START + part.length;
      if (end < MIN_FRAME_LENGTH) outgoing.fill(0, end, MIN_FRAME_LENGTH);
      const frame = outgoing.subarray(0, Math.max(end, MIN_FRAME_LENGTH));
      if (mac === undefined) this.neighbours.send(frame, destination);
      else this.sendFrame(frame, mac);
    }
  }

  drop(cause: string): void {
    this.attachment.drop(cause);
  }

  fault(error: unknown): void {
    this.segment.fault(error);
  }

  close(): void {
    this.neighbours.close();
    this.attachment.detach();
  }

  private sendFrame(frame: Uint8Array, mac: Mac): void {
    writeMac(frame, 0, mac);
    this.attachment.send(frame);
  }

  private sendArp(operation: number, targetMac: Mac, targetIp: number): void {
    const arp = buildArp({ operation, senderMac: this.mac, senderIp: this.address, targetMac, targetIp });
    const header = { destination: targetMac || BROADCAST_MAC, source: this.mac, etherType: EtherType.arp };
    this.attachment.send(buildEthernet(header, arp));
  }

  private receiveFrame(frame: Uint8Array): void {
    const ethernet = EthernetView.parse(frame);
    if (ethernet?.vlan !== 0) return;
    const { destination, source, etherType } = ethernet;
    if ((destination !== this.mac && destination !== BROADCAST_MAC) || isMulticastMac(source)) return;
    if (etherType === EtherType.arp) this.receiveArp(ArpView.parse(ethernet.payload));
    else if (etherType === EtherType.ipv4) this.receiveIp(ethernet.payload, source, destination === BROADCAST_MAC);
  }

  private receiveArp(arp: ArpView | undefined): void {
    if (!arp || isMulticastMac(arp.senderMac)) return;
    this.learn(arp.senderIp, arp.senderMac);
    if (arp.operation === ArpOperation.request && arp.targetIp === this.address) {
      this.sendArp(ArpOperation.reply, arp.senderMac, arp.senderIp);
    }
  }

  private receiveIp(bytes: Uint8Array, sender: Mac, flooded: boolean): void {
    const packet = Ipv4View.parse(bytes);
    if (!packet?.checksumValid) {
      this.drop(packet ? "bad-checksum" : "malformed");
      return;
    }
    const broadcast = this.isBroadcast(packet.destination);
    if (flooded && !broadcast && packet.destination !== this.address) return;
    // Only a DHCP client, which broadcasts, has no address that could be answered.
    if (!this.learn(packet.source, sender) && !broadcast) {
      this.drop("bad-source");
      return;
    }
    const whole = packet.isFragment ? this.reassembly.add(packet) : packet;
    if (whole) this.receive(whole);
  }

  private learn(address: number, mac: Mac): boolean {
    const usable = isUnicast(address) && address !== this.address && address !== this.subnet.broadcast;
    if (usable) this.neighbours.learn(address, mac);
    return usable;
  }
}
