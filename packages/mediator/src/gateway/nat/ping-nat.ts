import { randomInt } from "node:crypto";
import { IcmpField, IcmpType, IcmpView, IpProtocol, type Ipv4View, readUint16, writeUint16 } from "@simlab/wire";
import type { Logger } from "pino";
import type { Channel } from "../../host/channel.ts";
import { openIcmpSocket } from "../../host/icmp-socket.ts";
import { IcmpError, sealIcmp } from "../ip/icmp.ts";
import type { Network } from "../ip/network.ts";
import { Limit } from "../limits.ts";
import { type Flow, Flows } from "./flows.ts";
import { ROUTING_ERRORS } from "./tcp-nat.ts";

interface PingFlow extends Flow {
  readonly channel: Channel;
  /** Replaces the guest's identifier outside, where twin guests would otherwise get each other's replies. */
  readonly identifier: number;
}

/** Carries ICMP echoes through the host, where it allows that. */
export class PingNat {
  readonly flows: Flows<string, PingFlow>;
  private warned = false;

  constructor(
    private readonly network: Network,
    private readonly log: Logger,
  ) {
    this.flows = new Flows(network.clock, Limit.pingFlows);
  }

  send(request: Ipv4View, hostAddress: number, report: (error: IcmpError) => void): void {
    const message = Uint8Array.from(request.payload);
    const guestIdentifier = readUint16(message, IcmpField.identifier);
    const key = `${request.source} ${request.destination} ${guestIdentifier}`;
    try {
      const flow = this.flows.use(key) ?? this.flows.add(key, this.open(request, guestIdentifier, hostAddress));
      writeUint16(message, IcmpField.identifier, flow.identifier);
      flow.channel.write(sealIcmp(message));
    } catch (error) {
      const { code = "", message: cause } = error as NodeJS.ErrnoException;
      const routingError = ROUTING_ERRORS[code];
      if (!routingError && !this.warned) this.log.warn(`guests cannot ping through NAT: ${cause}`);
      this.warned ||= !routingError;
      this.network.drop("host-error");
      report(routingError ?? IcmpError.prohibited);
    }
  }

  private open({ source, destination }: Ipv4View, guestIdentifier: number, hostAddress: number): PingFlow {
    const identifier = randomInt(0x10000);
    const channel = openIcmpSocket(hostAddress, (message, sortedByHost) => {
      const reply = IcmpView.parse(message);
      if (reply?.type !== IcmpType.echoReply || (!sortedByHost && reply.identifier !== identifier)) return;
      writeUint16(message, IcmpField.identifier, guestIdentifier);
      this.network.send(destination, source, IpProtocol.icmp, sealIcmp(message));
    });
    return { channel, identifier, close: () => channel.close() };
  }
}
