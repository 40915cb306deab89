// The names that filters may use for numbers. They are fixed here, so that a filter means the same on every host.

function table(entries: Record<string, number>): ReadonlyMap<string, number> {
  return new Map(Object.entries(entries));
}

export const ETHER_TYPES = { ip: 0x0800, arp: 0x0806, rarp: 0x8035, ip6: 0x86dd } as const;
export const IP_PROTOCOLS = { icmp: 1, igmp: 2, tcp: 6, udp: 17, esp: 50, ah: 51, icmp6: 58, sctp: 132 } as const;

export const ETHER_TYPE_NAMES = table(ETHER_TYPES);
export const IP_PROTOCOL_NAMES = table({ ...IP_PROTOCOLS, gre: 47, ospf: 89, pim: 103, vrrp: 112 });

export const TCP_PORT_NAMES = table({ ftp: 21, ssh: 22, telnet: 23, smtp: 25, http: 80, bgp: 179 });
export const UDP_PORT_NAMES = table({ bootps: 67, bootpc: 68, tftp: 69, ntp: 123 });
export const PORT_NAMES = new Map([
  ...TCP_PORT_NAMES,
  ...UDP_PORT_NAMES,
  ...table({ domain: 53, snmp: 161, https: 443 }),
]);

/** Offsets and values for use in arithmetic. */
export const CONSTANTS = table({
  tcpflags: 13,
  "tcp-fin": 0x01,
  "tcp-syn": 0x02,
  "tcp-rst": 0x04,
  "tcp-push": 0x08,
  "tcp-ack": 0x10,
  "tcp-urg": 0x20,
  "tcp-ece": 0x40,
  "tcp-cwr": 0x80,
  icmptype: 0,
  icmpcode: 1,
  "icmp-echoreply": 0,
  "icmp-unreach": 3,
  "icmp-redirect": 5,
  "icmp-echo": 8,
  "icmp-timxceed": 11,
  "icmp-paramprob": 12,
  icmp6type: 0,
  icmp6code: 1,
  "icmp6-destinationunreach": 1,
  "icmp6-packettoobig": 2,
  "icmp6-timeexceeded": 3,
  "icmp6-echo": 128,
  "icmp6-echoreply": 129,
  "icmp6-routersolicit": 133,
  "icmp6-routeradvert": 134,
  "icmp6-neighborsolicit": 135,
  "icmp6-neighboradvert": 136,
});
