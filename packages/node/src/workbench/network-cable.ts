import type { EthernetLink, EthernetPort } from "@simlab/machine";
import { readMac } from "@simlab/wire";
import { checkConnectString } from "../cli/addresses.ts";
import { LinkClient } from "../link/link-client.ts";
import { wakingPort } from "../link/waking-port.ts";
import { logWarning } from "../log.ts";
import { type Commands, command, sameName } from "../shell/command.ts";
import type { Hub, HubPort } from "./hub.ts";

const NO_MEDIATOR = "none";

/** An adapter's cable: to a mediator if it has one, and otherwise to the other machines of this process. */
export class NetworkCable {
  readonly commands: Commands = {
    setMediatorHost: command(
      ["none|[DOMAIN@]HOST[:PORT]"],
      "Plugs the adapter into a mediator, or with none into the other machines of this process.",
      (text) => {
        this.mediator = sameName(text, NO_MEDIATOR) ? undefined : checkConnectString(text);
        return this.plugIn();
      },
    ),
    getMediatorHost: command([], "Shows what setMediatorHost or -m chose.", () => this.mediator ?? NO_MEDIATOR),
  };
  private readonly hubPort: HubPort;
  private client: { link: LinkClient; mediator: string; mac: number } | undefined;
  private far: EthernetLink | undefined;

  constructor(
    readonly adapter: EthernetPort,
    private readonly owner: { readonly number: number; readonly frameListeners: Set<(frame: Uint8Array) => void> },
    public mediator: string | undefined,
    private readonly hub: Hub,
    private readonly touch: () => void,
  ) {
    this.hubPort = { machine: owner.number, adapter };
    if (mediator === undefined) hub.ports.add(this.hubPort);
    adapter.attach({
      send: (frame, time) => {
        for (const listener of owner.frameListeners) listener(frame);
        if (this.far) this.far.send(frame, time);
        else hub.send(this.hubPort, frame);
      },
      resume: () => this.far?.resume(),
    });
  }

  /** Brings the link into line with the mediator, the address and the peers. Resolves after a first attempt to join. */
  async plugIn(): Promise<void> {
    const { adapter, mediator, hub, hubPort } = this;
    const mac = readMac(adapter.mac);
    if (this.client && this.client.mediator === mediator && this.client.mac === mac) return;
    this.leaveMediator();
    if (mediator === undefined) {
      hub.ports.add(hubPort);
      adapter.setCarrier(hub.hasPeer(hubPort) || this.owner.frameListeners.size > 0);
      return;
    }
    hub.ports.delete(hubPort);
    const link = new LinkClient(this.portForMediator(), { connect: mediator }).on("notice", logWarning);
    this.client = { link, mediator, mac };
    const failure = await link.connect().catch((error: Error) => error);
    if (this.client?.link !== link) return;
    if (failure) logWarning(`${failure.message}; trying again`);
    // A restored adapter may have had a carrier that the link knows nothing of.
    this.touch();
    adapter.setCarrier(link.carrier);
  }

  close(): void {
    this.leaveMediator();
    this.hub.ports.delete(this.hubPort);
  }

  private leaveMediator(): void {
    this.client?.link.close();
    this.client = this.far = undefined;
  }

  private portForMediator(): EthernetPort {
    return {
      ...wakingPort(this.adapter, this.touch),
      attach: (link) => {
        this.far = link;
      },
    };
  }
}
