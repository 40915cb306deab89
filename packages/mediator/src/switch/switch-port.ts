import { formatMac } from "@simlab/wire";
import type { PortStatus } from "../control/messages.ts";
import { Counts } from "../counts.ts";
import { Limits } from "../limits.ts";
import type { Attachment, Port } from "../port.ts";
import type { Address } from "./address-table.ts";
import type { Domain } from "./domain.ts";

/** A port that has more to say about itself in `/status`. */
export interface DescribedPort extends Port {
  describe?(): Partial<PortStatus>;
}

/** The switch's side of a port: its counters and the addresses learned on it. */
export class SwitchPort implements Attachment {
  /** Oldest first. */
  readonly addresses = new Set<Address>();
  readonly addressLimit: number;
  /** Replayed frames bear the addresses of others, and must not draw those others' traffic. */
  readonly learns: boolean;
  /** Spares most frames the look-up of their source. */
  lastSource: Address | undefined = undefined;
  attached = true;
  framesIn = 0;
  bytesIn = 0;
  private framesOut = 0;
  private bytesOut = 0;
  private readonly drops: Counts;

  constructor(
    readonly domain: Domain,
    readonly port: DescribedPort,
  ) {
    this.addressLimit = port.kind === "uplink" ? Limits.addressesPerUplink : Limits.addressesPerPort;
    this.learns = port.kind !== "replay";
    this.drops = new Counts(domain.drops);
  }

  send(frame: Uint8Array): void {
    try {
      if (this.attached) this.domain.receive(this, frame);
    } catch (error) {
      this.domain.fault(error);
    }
  }

  deliver(frame: Uint8Array): void {
    this.framesOut++;
    this.bytesOut += frame.length;
    try {
      this.port.deliver(frame);
    } catch (error) {
      // Neither the sender nor the other receivers of a flood are to blame.
      this.domain.fault(error);
    }
  }

  drop(cause: string): void {
    this.drops.add(cause);
    const { log } = this.domain;
    if (log.isLevelEnabled("trace")) log.trace({ port: this.port.name, cause }, "dropped a frame");
  }

  detach(): void {
    if (!this.attached) return;
    this.attached = false;
    this.domain.remove(this);
  }

  status(): PortStatus {
    const { name, kind, mac } = this.port;
    const { framesIn, bytesIn, framesOut, bytesOut } = this;
    return {
      name,
      kind,
      mac: mac === undefined ? undefined : formatMac(mac),
      carrier: true,
      ...this.port.describe?.(),
      ...{ framesIn, bytesIn, framesOut, bytesOut },
      drops: this.drops.toJSON(),
    };
  }
}
