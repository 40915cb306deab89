import { buildIpv4, IPV4_HEADER_LENGTH, Ipv4View } from "@simlab/wire";
import { type Clock, SECOND } from "../../clock.ts";
import { Limit } from "../limits.ts";
import { Ranges } from "../ranges.ts";

export const MAXIMUM_IP_PAYLOAD = 0xffff - IPV4_HEADER_LENGTH;
const LIFETIME = 30 * SECOND;

interface Partial {
  readonly expires: number;
  readonly payload: Uint8Array;
  readonly received: Ranges;
  /** Known once the last fragment has come. */
  length?: number;
}

/** Puts IPv4 fragments together, in any order and with any duplicates. */
export class Reassembly {
  /** Oldest first. */
  private readonly partials = new Map<string, Partial>();

  constructor(
    private readonly clock: Clock,
    private readonly drop: (cause: string) => void,
  ) {}

  /** Returns the whole packet if this fragment completes it. */
  add(fragment: Ipv4View): Ipv4View | undefined {
    const { source, destination, protocol, identification, ttl, fragmentOffset, payload } = fragment;
    const end = fragmentOffset + payload.length;
    if (end > MAXIMUM_IP_PAYLOAD || payload.length === 0) {
      this.drop("malformed");
      return undefined;
    }
    const key = `${source} ${destination} ${protocol} ${identification}`;
    const partial = this.find(key);
    partial.payload.set(payload, fragmentOffset);
    partial.received.add(fragmentOffset, end);
    if (!fragment.moreFragments) partial.length = end;
    const [first] = partial.received.list;
    if (partial.length === undefined || first.start > 0 || first.end < partial.length) return undefined;
    this.partials.delete(key);
    const header = { source, destination, protocol, identification, ttl };
    return Ipv4View.parse(buildIpv4(header, partial.payload.subarray(0, partial.length)));
  }

  private find(key: string): Partial {
    const now = this.clock.now();
    for (const [oldKey, { expires }] of this.partials) {
      const crowded = this.partials.size >= Limit.partialDatagrams && !this.partials.has(key);
      if (expires > now && !crowded) break;
      this.partials.delete(oldKey);
      this.drop("incomplete-datagram");
    }
    const partial = this.partials.get(key) ?? {
      expires: now + LIFETIME,
      payload: new Uint8Array(MAXIMUM_IP_PAYLOAD),
      received: new Ranges(),
    };
    this.partials.set(key, partial);
    return partial;
  }
}
