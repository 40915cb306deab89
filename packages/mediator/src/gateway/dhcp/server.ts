import { formatIpv4, formatMac, isMulticastMac } from "@simlab/wire";
import { SECOND } from "../../clock.ts";
import type { GatewaySettings } from "../../config/settings.ts";
import type { Segment } from "../../port.ts";
import { LAB_DOMAIN } from "../dns/lab-names.ts";
import type { Network } from "../ip/network.ts";
import { LIMITED_BROADCAST, UNSPECIFIED } from "../ip/subnet.ts";
import type { Udp } from "../ip/udp.ts";
import type { Leases } from "./leases.ts";
import { buildDhcp, type DhcpMessage, DhcpOption, DhcpType, parseDhcp, word, wordOption } from "./message.ts";

export const DHCP_SERVER_PORT = 67;
const CLIENT_PORT = 68;
const LEASE_TIME = 3600 * SECOND;
const OFFER_TIME = 60 * SECOND;
const HOST_NAME = /^[a-z\d][\w-]{0,62}$/i;

/** A DHCP server (RFC 2131). Clients are known by MAC address, so that boot firmware and system get one address. */
export class DhcpServer {
  constructor(
    private readonly segment: Segment,
    private readonly network: Network,
    private readonly udp: Udp,
    private readonly leases: Leases,
    private readonly settings: GatewaySettings,
  ) {}

  receive(payload: Uint8Array): void {
    const message = parseDhcp(payload);
    if (!message || isMulticastMac(message.mac)) {
      this.network.drop("malformed");
      return;
    }
    const chosenServer = wordOption(message, DhcpOption.server) ?? this.network.address;
    // A relayed client is on another subnet, for which there is no pool.
    if (message.reply || message.relay !== UNSPECIFIED || chosenServer !== this.network.address) return;
    const address = wordOption(message, DhcpOption.requestedAddress) ?? message.clientAddress;
    const type = message.options.get(DhcpOption.type)?.[0];
    if (type === DhcpType.discover) this.offer(message, address);
    else if (type === DhcpType.request) this.request(message, address);
    else if (type === DhcpType.inform) this.reply(message, DhcpType.ack, UNSPECIFIED);
    else if (type === DhcpType.release || type === DhcpType.decline) this.giveBack(message, address, type);
  }

  private offer(message: DhcpMessage, wish: number): void {
    const { mac } = message;
    const address = this.leases.choose(mac, wish);
    if (address === undefined) {
      this.network.drop("no-free-address");
      return;
    }
    const expires = this.network.clock.now() + OFFER_TIME;
    const held = this.leases.of(mac);
    if (held?.address !== address || held.expires < expires)
      this.leases.record({ address, mac, expires, bound: false });
    this.reply(message, DhcpType.offer, address);
  }

  private request(message: DhcpMessage, address: number): void {
    const { mac } = message;
    if (!this.leases.permits(mac, address)) {
      this.reply(message, DhcpType.nak, UNSPECIFIED);
      return;
    }
    const given = new TextDecoder().decode(message.options.get(DhcpOption.hostName)).replace(/\0+$/, "");
    const name = HOST_NAME.test(given) ? given : this.leases.of(mac)?.name;
    this.leases.record({ address, mac, expires: this.network.clock.now() + LEASE_TIME, bound: true, name });
    this.segment.log.debug(`leased ${formatIpv4(address)} to ${formatMac(mac)}`);
    this.reply(message, DhcpType.ack, address);
  }

  private giveBack({ mac }: DhcpMessage, address: number, type: number): void {
    if (this.leases.of(mac)?.address !== address) return;
    const now = this.network.clock.now();
    if (type === DhcpType.release) {
      this.leases.record({ address, mac, expires: now, bound: false });
    } else {
      this.leases.record({ address, mac: null, expires: now + LEASE_TIME, bound: false });
      this.segment.log.warn(`${formatMac(mac)} declined ${formatIpv4(address)}: another machine is using it`);
    }
  }

  private reply(request: DhcpMessage, type: number, yourAddress: number): void {
    const { network, settings } = this;
    const refused = type === DhcpType.nak;
    const options = new Map([
      [DhcpOption.type, Uint8Array.of(type)],
      [DhcpOption.server, word(network.address)],
      ...(yourAddress === UNSPECIFIED ? [] : [[DhcpOption.leaseTime, word(LEASE_TIME / SECOND)] as const]),
      ...(refused ? [] : this.configuration(request)),
    ]);
    // RFC 6842: the client's identifier comes back to it.
    const identifier = request.options.get(DhcpOption.clientIdentifier);
    if (identifier) options.set(DhcpOption.clientIdentifier, identifier);
    const tftp = refused ? undefined : settings.tftp;
    const bytes = buildDhcp({
      ...request,
      reply: true,
      clientAddress: type === DhcpType.ack ? request.clientAddress : UNSPECIFIED,
      yourAddress,
      nextServer: tftp ? network.address : UNSPECIFIED,
      bootFile: tftp?.file ?? "",
      options,
    });
    // RFC 2131, 4.1. The frame always has the client's own MAC address, so it also crosses a domain that blocks broadcasts.
    const broadcast = refused || (request.broadcast && !request.clientAddress);
    const address = (!broadcast && (request.clientAddress || yourAddress)) || LIMITED_BROADCAST;
    this.udp.reply(DHCP_SERVER_PORT, { address, port: CLIENT_PORT }, bytes, request.mac);
  }

  private configuration({ mac }: DhcpMessage): Map<number, Uint8Array> {
    const { network, settings, segment } = this;
    const options = new Map<number, Uint8Array>([[DhcpOption.subnetMask, word(network.subnet.mask)]]);
    options.set(DhcpOption.router, word(network.address));
    if (settings.dns)
      options.set(DhcpOption.nameServer, word(network.address)).set(DhcpOption.domainName, Buffer.from(LAB_DOMAIN));
    if (segment.mtu) options.set(DhcpOption.mtu, word(segment.mtu).subarray(2));
    const host = segment.hosts.find((candidate) => candidate.mac === mac);
    if (host) options.set(DhcpOption.hostName, Buffer.from(host.name));
    return options;
  }
}
