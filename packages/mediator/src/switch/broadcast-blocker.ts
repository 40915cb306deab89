import {
  ArpOperation,
  ArpView,
  buildArp,
  buildEthernet,
  buildIpv6,
  checksum,
  EthernetView,
  EtherType,
  formatIpv4,
  formatIpv6,
  ICMP_HEADER_LENGTH,
  IcmpField,
  IcmpView,
  Icmpv6Type,
  IPV6_ADDRESS_LENGTH,
  IpProtocol,
  Ipv4View,
  Ipv6View,
  ipv6PseudoSum,
  isMulticastMac,
  MAC_LENGTH,
  readMac,
  readUint32,
  UdpView,
  writeMac,
  writeUint16,
} from "@simlab/wire";
import type { Port } from "../port.ts";
import type { Domain } from "./domain.ts";
import { type Neighbour, Neighbours } from "./neighbours.ts";
import type { SwitchPort } from "./switch-port.ts";

/** RFC 2131, figure 1. */
const Dhcp = { serverPort: 67, clientPort: 68, yourAddress: 16, clientMac: 28 };
/** RFC 4861, 4.4. */
const Advertisement = { flags: 4, router: 0x80, solicited: 0x40, override: 0x20, option: 24, length: 32 };
const TARGET_MAC_OPTION = [2, 1];
const DISCOVERY_HOP_LIMIT = 255;
const UNSPECIFIED = "::";

/** How captures name the sender of the answers made here. */
const ANSWERER: Port = { name: "mediator", kind: "gateway", deliver() {} };

/** Floods no broadcast, and yet keeps unicast working: it answers for the addresses that it knows, and steers DHCP. */
export class BroadcastBlocker {
  readonly neighbours: Neighbours;

  constructor(private readonly domain: Domain) {
    this.neighbours = new Neighbours(domain.hosts);
  }

  /** Learns from the frame. True if the switch has nothing left to do with it. */
  intercept(from: SwitchPort, frame: Uint8Array, broadcast: boolean): boolean {
    const ethernet = EthernetView.parse(frame);
    if (ethernet?.etherType === EtherType.arp && this.arp(from, ethernet, broadcast)) return true;
    if (ethernet?.etherType === EtherType.ipv4 && this.dhcp(from, ethernet, broadcast)) return true;
    if (ethernet?.etherType === EtherType.ipv6 && this.discovery(from, ethernet)) return true;
    if (broadcast) from.drop("broadcast-blocked");
    return broadcast;
  }

  private arp(from: SwitchPort, ethernet: EthernetView, broadcast: boolean): boolean {
    const arp = ArpView.parse(ethernet.payload);
    if (!arp) return false;
    const { senderIp, senderMac, targetIp } = arp;
    if (senderIp !== 0 && !isMulticastMac(senderMac))
      this.neighbours.learn(formatIpv4(senderIp), ethernet.vlan, senderMac);
    if (!broadcast || arp.operation !== ArpOperation.request) return false;
    const owner = this.neighbours.find(formatIpv4(targetIp), ethernet.vlan);
    if (!owner) return this.handToGateway(from, ethernet.bytes);
    // A probe (RFC 5227) draws no answer either: the address may have moved since it was learned.
    if (owner.mac === senderMac || senderIp === 0) return false;
    const reply = {
      operation: ArpOperation.reply,
      senderMac: owner.mac,
      senderIp: targetIp,
      targetMac: senderMac,
      targetIp: senderIp,
    };
    const header = { destination: ethernet.source, source: owner.mac, etherType: EtherType.arp, vlan: ethernet.vlan };
    return this.answer(from, buildEthernet(header, buildArp(reply)));
  }

  private dhcp(from: SwitchPort, ethernet: EthernetView, broadcast: boolean): boolean {
    const fromGateway = from.port.kind === "gateway";
    const ip = broadcast || fromGateway ? Ipv4View.parse(ethernet.payload) : undefined;
    const udp = ip?.protocol === IpProtocol.udp && !ip.isFragment ? UdpView.parse(ip.payload) : undefined;
    if (!udp) return false;
    if (!fromGateway) return udp.destinationPort === Dhcp.serverPort && this.handToGateway(from, ethernet.bytes);
    const message = udp.payload;
    const reply = udp.sourcePort === Dhcp.serverPort && udp.destinationPort === Dhcp.clientPort;
    if (!reply || message.length < Dhcp.clientMac + MAC_LENGTH) return false;
    const client = readMac(message, Dhcp.clientMac);
    const leased = readUint32(message, Dhcp.yourAddress);
    if (leased !== 0) this.neighbours.learn(formatIpv4(leased), ethernet.vlan, client);
    const to = broadcast ? this.domain.table.find(client, ethernet.vlan, this.domain.clock.now()) : undefined;
    to?.deliver(ethernet.bytes);
    return to !== undefined;
  }

  private discovery(from: SwitchPort, ethernet: EthernetView): boolean {
    const ip = Ipv6View.parse(ethernet.payload);
    if (ip?.protocol !== IpProtocol.icmpv6 || ip.isFragment || ip.hopLimit !== DISCOVERY_HOP_LIMIT) return false;
    const icmp = IcmpView.parse(ip.payload);
    if (!icmp) return false;
    const { source: mac, vlan } = ethernet;
    const sender = formatIpv6(ip.source);
    if (icmp.type === Icmpv6Type.routerAdvertisement) this.neighbours.learn(sender, vlan, mac, true);
    if (icmp.payload.length < IPV6_ADDRESS_LENGTH) return false;
    const target = icmp.payload.subarray(0, IPV6_ADDRESS_LENGTH);
    if (icmp.type === Icmpv6Type.neighbourAdvertisement) {
      this.neighbours.learn(
        formatIpv6(target),
        vlan,
        mac,
        (icmp.bytes[Advertisement.flags] & Advertisement.router) !== 0,
      );
    }
    if (icmp.type !== Icmpv6Type.neighbourSolicitation) return false;
    // From the unspecified address it is duplicate address detection: the sender is about to take the target.
    const claiming = sender === UNSPECIFIED;
    if (!claiming) this.neighbours.learn(sender, vlan, mac);
    if (!isMulticastMac(ethernet.destination)) return false;
    const owner = this.neighbours.find(formatIpv6(target), vlan);
    // A claim never draws an answer: the address may have moved, and a stale objection would cost its new owner it.
    if (claiming) this.neighbours.learn(formatIpv6(target), vlan, mac);
    else if (owner && owner.mac !== mac) {
      const header = { destination: mac, source: owner.mac, etherType: EtherType.ipv6, vlan };
      return this.answer(from, buildEthernet(header, advertisement(owner, target, ip.source)));
    }
    from.drop("broadcast-blocked");
    return true;
  }

  private handToGateway(from: SwitchPort, frame: Uint8Array): boolean {
    const gateway = this.domain.ports.find((port) => port !== from && port.port.kind === "gateway");
    gateway?.deliver(frame);
    return gateway !== undefined;
  }

  private answer(to: SwitchPort, frame: Uint8Array): true {
    this.domain.show(frame, ANSWERER);
    to.deliver(frame);
    return true;
  }
}

function advertisement(owner: Neighbour, source: Uint8Array, destination: Uint8Array): Uint8Array {
  const message = new Uint8Array(Advertisement.length);
  message[IcmpField.type] = Icmpv6Type.neighbourAdvertisement;
  message[Advertisement.flags] =
    Advertisement.solicited | Advertisement.override | (owner.router ? Advertisement.router : 0);
  message.set(source, ICMP_HEADER_LENGTH);
  message.set(TARGET_MAC_OPTION, Advertisement.option);
  writeMac(message, Advertisement.option + TARGET_MAC_OPTION.length, owner.mac);
  const pseudoSum = ipv6PseudoSum(source, destination, IpProtocol.icmpv6, message.length);
  writeUint16(message, IcmpField.checksum, checksum(message, 0, message.length, pseudoSum));
  return buildIpv6({ source, destination, protocol: IpProtocol.icmpv6, hopLimit: DISCOVERY_HOP_LIMIT }, message);
}
