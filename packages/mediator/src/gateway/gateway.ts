import { realpathSync, statSync } from "node:fs";
import { formatIpv4, formatMac } from "@simlab/wire";
import { SECOND } from "../clock.ts";
import { parseForward } from "../config/forward.ts";
import type { GatewaySettings } from "../config/settings.ts";
import type { Segment, Service } from "../port.ts";
import { type Lease, Leases } from "./dhcp/leases.ts";
import { DHCP_SERVER_PORT, DhcpServer } from "./dhcp/server.ts";
import { Forwarder, hostNameServers, type NameServer } from "./dns/forwarder.ts";
import { LabNames } from "./dns/lab-names.ts";
import { DNS_PORT } from "./dns/message.ts";
import { DnsServer } from "./dns/server.ts";
import type { Neighbour } from "./ip/neighbours.ts";
import { Network } from "./ip/network.ts";
import { parseSubnet } from "./ip/subnet.ts";
import { Udp } from "./ip/udp.ts";
import { Forwards } from "./nat/forwards.ts";
import { HostSockets } from "./nat/relay.ts";
import { Router } from "./router.ts";
import { Tcp } from "./tcp/tcp.ts";
import { TFTP_PORT, TftpServer } from "./tftp/server.ts";

/** What a checkpoint keeps of a gateway. Connections and transfers are not part of it. */
export interface GatewayState {
  /** The clock's reading, which the other times are compared with. */
  time: number;
  leases: Lease[];
  neighbours: Neighbour[];
  identification: number;
  ephemeralPort: number;
}

/** Starts a domain's gateway. Rejects, with nothing left running, if a port cannot be forwarded or a folder is missing. */
export async function startGateway(
  segment: Segment,
  settings: GatewaySettings,
  nameServers: () => readonly NameServer[] = hostNameServers,
): Promise<Gateway> {
  const gateway = new Gateway(segment, settings, nameServers);
  try {
    await gateway.openForwards();
  } catch (error) {
    gateway.close();
    throw error;
  }
  return gateway;
}

function realFolder(path: string): string {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory())
    throw new Error(`the TFTP root ${path} is not a folder`);
  return realpathSync(path);
}

export class Gateway implements Service {
  private readonly network: Network;
  private readonly udp: Udp;
  private readonly tcp: Tcp;
  private readonly router: Router;
  private readonly leases: Leases;
  private readonly forwards: Forwards;
  /** In the order in which they close. */
  private readonly parts: { close(): void }[];

  constructor(
    segment: Segment,
    private readonly settings: GatewaySettings,
    nameServers: () => readonly NameServer[],
  ) {
    const subnet = parseSubnet(settings.ip);
    const allow = settings.nat ? (settings.allow ?? []).map(parseSubnet) : undefined;
    const tftpRoot = settings.tftp && realFolder(settings.tftp.root);
    const network = new Network(segment, subnet, (packet) => router.receive(packet));
    const udp = new Udp(network);
    const tcp = new Tcp(network, segment.seed);
    const sockets = new HostSockets();
    const router = new Router({ network, tcp, udp, sockets, allow, log: segment.log });
    this.network = network;
    this.udp = udp;
    this.tcp = tcp;
    this.router = router;
    this.leases = new Leases(segment, subnet, (address) => network.neighbours.holder(address));
    this.forwards = new Forwards(network, tcp, udp, sockets);
    this.parts = [this.forwards, tcp, sockets, router.udpNat.flows, router.pingNat.flows];
    if (settings.dhcp) {
      const dhcp = new DhcpServer(segment, network, udp, this.leases, settings);
      udp.bind(DHCP_SERVER_PORT, (payload) => dhcp.receive(payload));
    }
    // Without NAT a lab is closed, and may be deterministic: nothing is asked of the outside.
    if (settings.dns) this.startDns(segment, settings.nat ? new Forwarder(segment.clock, nameServers) : undefined);
    if (tftpRoot) {
      const tftp = new TftpServer(network, udp, tftpRoot);
      udp.bind(TFTP_PORT, (payload, from) => tftp.receive(payload, from));
      this.parts.push(tftp);
    }
    this.parts.push(network);
  }

  async openForwards(): Promise<void> {
    for (const forward of (this.settings.forward ?? []).map(parseForward)) {
      if (forward) await this.forwards.open(forward);
    }
  }

  status(): unknown {
    const { network, router } = this;
    return {
      ip: this.settings.ip,
      mac: formatMac(network.mac),
      flows: { tcp: this.tcp.count, udp: router.udpNat.flows.count, icmp: router.pingNat.flows.count },
      leases: this.leases.active().map(({ address, mac, name, expires }) => ({
        ip: formatIpv4(address),
        mac: formatMac(mac ?? 0),
        name,
        secondsLeft: Math.round((expires - network.clock.now()) / SECOND),
      })),
    };
  }

  save(): GatewayState {
    const { clock, neighbours, identification } = this.network;
    return {
      time: clock.now(),
      leases: this.leases.save(),
      neighbours: neighbours.save(),
      identification,
      ephemeralPort: this.udp.ephemeralPort,
    };
  }

  restore(state: GatewayState): void {
    const shift = this.network.clock.now() - state.time;
    this.leases.restore(state.leases.map((lease) => ({ ...lease, expires: lease.expires + shift })));
    this.network.neighbours.restore(state.neighbours.map((entry) => ({ ...entry, checked: entry.checked + shift })));
    this.network.identification = state.identification;
    this.udp.ephemeralPort = state.ephemeralPort;
  }

  close(): void {
    for (const part of this.parts.splice(0)) part.close();
  }

  private startDns(segment: Segment, forwarder: Forwarder | undefined): void {
    const { network, udp } = this;
    const dns = new DnsServer(new LabNames(segment, network.subnet, this.leases), forwarder);
    udp.bind(DNS_PORT, (query, from) => {
      if (!dns.resolve(query, "udp", (response) => udp.reply(DNS_PORT, from, response))) network.drop("malformed");
    });
    this.router.listeners.set(DNS_PORT, { serve: (connection) => dns.serve(connection) });
    if (forwarder) this.parts.push(forwarder);
  }
}
