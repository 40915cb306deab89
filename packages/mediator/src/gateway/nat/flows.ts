import type { Clock } from "../../clock.ts";
import { Deadline } from "../deadline.ts";
import { Limit } from "../limits.ts";

export interface Flow {
  close(): void;
}

/** Flows that have no end of their own. One closes when it has been idle too long, or longest when room is needed. */
export class Flows<Key, Kind extends Flow> {
  /** Least recently used first. */
  private readonly entries = new Map<Key, { flow: Kind; idle: Deadline }>();

  constructor(
    private readonly clock: Clock,
    private readonly limit: number,
  ) {}

  get count(): number {
    return this.entries.size;
  }

  /** Counts as activity on the flow. */
  use(key: Key): Kind | undefined {
    const entry = this.entries.get(key);
    if (!entry) return undefined;
    this.entries.delete(key);
    this.entries.set(key, entry);
    entry.idle.set(Limit.udpIdleTime);
    return entry.flow;
  }

  add(key: Key, flow: Kind): Kind {
    const [oldest] = this.entries.keys();
    if (this.entries.size >= this.limit) this.remove(oldest);
    this.entries.set(key, { flow, idle: new Deadline(this.clock, () => this.remove(key)) });
    this.use(key);
    return flow;
  }

  remove(key: Key): void {
    const entry = this.entries.get(key);
    this.entries.delete(key);
    entry?.idle.clear();
    entry?.flow.close();
  }

  close(): void {
    for (const key of this.entries.keys()) this.remove(key);
  }
}
