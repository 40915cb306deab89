import { LinkError } from "@simlab/wire";

/** How the coordinator reaches a node. */
export interface NodeLine {
  grant(until: number): void;
  evict(cause: string): void;
}

/** What the coordinator knows of one node's time. It also holds the node to its promises. */
export class Participant {
  line: NodeLine | undefined = undefined;
  /** Why a node that had joined is gone. */
  loss: { cause: string; reported: boolean } | undefined = undefined;
  /** Where the node stands. */
  time = 0;
  /** The node does nothing before this, given what it has been sent. */
  next = 0;
  /** How far it may run, while it holds a grant. */
  granted: number | undefined = undefined;
  /** Whether it has been sent anything since its last grant. */
  unread = false;
  /** Its first flag that the launcher has not been told of. */
  flag: number | undefined = undefined;
  private firstAction = Infinity;

  constructor(
    readonly name: string,
    private readonly window: number,
  ) {}

  grant(until: number): void {
    this.granted = until;
    this.unread = false;
    this.line?.grant(until);
  }

  /** The node has sent a frame or raised a flag. */
  act(time: number): void {
    if (time < this.next) {
      throw new LinkError("protocol", `it acted at ${time} ns, after promising to be idle until ${this.next} ns`);
    }
    this.requireWithinGrant(time);
    this.firstAction = Math.min(this.firstAction, time);
  }

  report(time: number, next: number): void {
    if (this.granted === undefined) throw new LinkError("protocol", "it reported without holding a grant");
    if (time < this.time) throw new LinkError("protocol", `its time went back from ${this.time} ns to ${time} ns`);
    this.requireWithinGrant(time);
    this.standAt(time);
    this.next = Math.max(time, next);
  }

  standAt(time: number): void {
    this.time = time;
    this.next = time;
    this.granted = undefined;
    this.firstAction = Infinity;
  }

  private requireWithinGrant(time: number): void {
    const limit = Math.min(this.granted ?? this.time, this.firstAction + this.window);
    if (time > limit) throw new LinkError("protocol", `it ran to ${time} ns, past its limit of ${limit} ns`);
  }
}
