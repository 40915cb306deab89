import { type EthernetPort, NEVER } from "@simlab/machine";

export interface HubPort {
  /** Adapters of one machine do not hear each other. The lower number's frames go first. */
  readonly machine: number;
  readonly adapter: Pick<EthernetPort, "receive">;
}

interface Frame {
  readonly from: HubPort;
  readonly bytes: Uint8Array;
  readonly due: number;
}

/** Joins the adapters of one process that have no mediator. Each hears every frame, and its own filters decide. */
export class Hub {
  readonly ports = new Set<HubPort>();
  nextDelivery = NEVER;
  private frames: Frame[] = [];

  /** `dueTime` says when a frame that is sent at this moment arrives. */
  constructor(private readonly dueTime: () => number) {}

  get joinsMachines(): boolean {
    const [first] = this.ports;
    return first !== undefined && this.hasPeer(first);
  }

  hasPeer({ machine }: HubPort): boolean {
    return [...this.ports].some((other) => other.machine !== machine);
  }

  send(from: HubPort, frame: Uint8Array): void {
    if (!this.hasPeer(from)) return;
    const due = this.dueTime();
    this.frames.push({ from, bytes: new Uint8Array(frame), due });
    this.nextDelivery = Math.min(this.nextDelivery, due);
  }

  deliver(now: number): void {
    if (this.nextDelivery > now) return;
    const arriving = this.frames.filter(({ due }) => due <= now);
    this.frames = this.frames.filter(({ due }) => due > now);
    this.nextDelivery = this.frames.reduce((earliest, { due }) => Math.min(earliest, due), NEVER);
    for (const { from, bytes } of arriving.sort((first, second) => first.from.machine - second.from.machine)) {
      for (const { machine, adapter } of this.ports) if (machine !== from.machine) adapter.receive(bytes);
    }
  }
}
