import { ETHER_TYPES, IP_PROTOCOLS } from "./names.ts";
import { all, any, fieldIs, load, type Predicate, type Value } from "./predicates.ts";

export const PROTOCOLS = [
  "ether",
  "ip",
  "ip6",
  "arp",
  "rarp",
  "tcp",
  "udp",
  "sctp",
  "icmp",
  "icmp6",
  "igmp",
  "esp",
  "ah",
] as const;
export type Protocol = (typeof PROTOCOLS)[number];

const ETHERNET_HEADER_LENGTH = 14;
const VLAN_TAG_LENGTH = 4;
const VLAN_ETHER_TYPES = [0x8100, 0x88a8, 0x9100];
const VLAN_ID_MASK = 0x0fff;
const IPV4 = { fragment: 6, protocol: 9 } as const;
const FRAGMENT_OFFSET_MASK = 0x1fff;
const IPV6 = { nextHeader: 6, headerLength: 40, fragmentHeader: 44 } as const;

/** Where a protocol's header starts, in the frames for which `present` holds. */
export interface Header {
  readonly present: Predicate;
  readonly start: Value;
}

/** Finds each layer of a frame. Every `vlan` in a filter moves the layers on for the rest of the expression. */
export class Layers {
  /** The offset of the header after Ethernet's. */
  network = ETHERNET_HEADER_LENGTH;

  etherType(type: number): Predicate {
    return fieldIs(this.network - 2, 2, type);
  }

  enterVlan(id: number | undefined): Predicate {
    const tag = this.network;
    const tagged = any(...VLAN_ETHER_TYPES.map((type) => this.etherType(type)));
    this.network += VLAN_TAG_LENGTH;
    return id === undefined ? tagged : all(tagged, (frame) => (load(frame, tag, 2) & VLAN_ID_MASK) === id);
  }

  ipv4Protocol(protocol: number): Predicate {
    return all(this.etherType(ETHER_TYPES.ip), fieldIs(this.network + IPV4.protocol, 1, protocol));
  }

  /** Like tcpdump, this looks behind a fragment header and behind no other extension header. */
  ipv6Protocol(protocol: number): Predicate {
    const nextHeader = this.network + IPV6.nextHeader;
    const fragmented = all(
      fieldIs(nextHeader, 1, IPV6.fragmentHeader),
      fieldIs(this.network + IPV6.headerLength, 1, protocol),
    );
    return all(this.etherType(ETHER_TYPES.ip6), any(fieldIs(nextHeader, 1, protocol), fragmented));
  }

  /** A protocol's name on its own. */
  carries(protocol: Exclude<Protocol, "ether">): Predicate {
    if (isNetworkLayer(protocol)) return this.etherType(ETHER_TYPES[protocol]);
    const number = IP_PROTOCOLS[protocol];
    if (protocol === "icmp" || protocol === "igmp") return this.ipv4Protocol(number);
    if (protocol === "icmp6") return this.ipv6Protocol(number);
    return any(this.ipv4Protocol(number), this.ipv6Protocol(number));
  }

  /** Only the first fragment of a packet has the transport header. */
  ipv4Transport(protocol: number): Header {
    const { network } = this;
    const first: Predicate = (frame) => (load(frame, network + IPV4.fragment, 2) & FRAGMENT_OFFSET_MASK) === 0;
    return {
      present: all(this.ipv4Protocol(protocol), first),
      start: (frame) => network + (load(frame, network, 1) & 0x0f) * 4,
    };
  }

  ipv6Transport(protocol: number): Header {
    const { network } = this;
    return {
      present: all(this.etherType(ETHER_TYPES.ip6), fieldIs(network + IPV6.nextHeader, 1, protocol)),
      start: () => network + IPV6.headerLength,
    };
  }

  /** The header that `protocol[...]` indexes. As in tcpdump, `tcp[...]` and `udp[...]` mean IPv4 only. */
  indexed(protocol: Protocol): Header {
    const { network } = this;
    if (protocol === "ether") return { present: () => true, start: () => 0 };
    if (isNetworkLayer(protocol)) return { present: this.carries(protocol), start: () => network };
    const number = IP_PROTOCOLS[protocol];
    return protocol === "icmp6" ? this.ipv6Transport(number) : this.ipv4Transport(number);
  }
}

function isNetworkLayer(protocol: Protocol): protocol is keyof typeof ETHER_TYPES {
  return protocol in ETHER_TYPES;
}
