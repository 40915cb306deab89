import { parseComparison, startsComparison } from "./comparison.ts";
import { Layers, PROTOCOLS, type Protocol } from "./layers.ts";
import { all, any, bytesAre, load, not, type Predicate, REJECTED } from "./predicates.ts";
import { type Direction, KINDS, parseId, type Qualifiers } from "./primitives.ts";
import { Tokens } from "./tokens.ts";

/** Says whether an Ethernet frame matches. It never throws, whatever the frame holds. */
export type FrameFilter = (frame: Uint8Array) => boolean;

const MAXIMUM_VLAN_ID = 4095;
const BROADCAST_MAC = [0xff, 0xff, 0xff, 0xff, 0xff, 0xff];
/** Where the destination address starts, and the lowest first byte of a group address. */
const MULTICAST = { ip: { offset: 16, lowest: 224 }, ip6: { offset: 24, lowest: 0xff } } as const;

/** Compiles a tcpdump-style expression (docs/capture.md). An empty one matches every frame. Throws `FilterError`. */
export function compileFilter(expression: string): FrameFilter {
  const tokens = new Tokens(expression);
  if (tokens.peek().kind === "end") return () => true;
  const matches = new Parser(tokens).expression();
  if (tokens.peek().kind !== "end") tokens.expected('"and" or "or"');
  return (frame) => {
    try {
      return matches(frame);
    } catch (error) {
      if (error !== REJECTED) throw error;
      return false;
    }
  };
}

class Parser {
  private readonly layers = new Layers();
  /** A bare id takes the qualifiers of the primitive before it: `tcp port 80 or 443`. */
  private previous: Qualifiers | undefined;

  constructor(private readonly tokens: Tokens) {}

  /** As in tcpdump, `and` and `or` bind equally, from the left. */
  expression(): Predicate {
    let result = this.term();
    for (;;) {
      const operator = this.tokens.accept("and", "or");
      if (!operator) return result;
      result = (operator === "and" ? all : any)(result, this.term());
    }
  }

  private term(): Predicate {
    const { tokens, previous } = this;
    if (tokens.accept("not")) return not(this.term());
    if (startsComparison(tokens, previous?.kind === "portrange" || previous?.kind === "net")) {
      this.previous = undefined;
      return parseComparison(tokens, this.layers);
    }
    if (tokens.accept("(")) {
      const inner = this.expression();
      tokens.require(")");
      this.previous = previous;
      return inner;
    }
    return this.primitive();
  }

  private primitive(): Predicate {
    const { tokens, layers, previous } = this;
    this.previous = undefined;
    const protocol = tokens.accept(...PROTOCOLS);
    const keyword = this.groupAddress(protocol) ?? (protocol ? undefined : this.keyword());
    if (keyword) return keyword;
    const direction = this.direction();
    const kind = tokens.accept(...KINDS.filter((name) => !(direction && name === "proto")));
    if (direction || kind) {
      this.previous = { protocol, direction: direction ?? "either", kind: kind ?? "host" };
      return ["(", "not"].includes(tokens.peek().text) ? this.term() : parseId(tokens, layers, this.previous);
    }
    if (protocol === "ether") this.tokens.expected('"host", "src", "dst", "proto", "broadcast" or "multicast"');
    if (protocol) return layers.carries(protocol);
    this.previous = previous ?? tokens.expected('a condition such as "tcp", "host 10.0.0.1" or "port 80"');
    return parseId(tokens, layers, this.previous);
  }

  private direction(): Direction | undefined {
    const { tokens } = this;
    const first = tokens.accept("src", "dst");
    const joiner = first && tokens.accept("or", "and");
    if (!joiner) return first;
    tokens.require(first === "src" ? "dst" : "src");
    return joiner === "or" ? "either" : "both";
  }

  private groupAddress(protocol: Protocol | undefined): Predicate | undefined {
    const token = this.tokens.peek();
    const word = this.tokens.accept("broadcast", "multicast");
    if (!word) return undefined;
    if (protocol === undefined || protocol === "ether") {
      return word === "broadcast" ? bytesAre(0, BROADCAST_MAC) : bytesAre(0, [1], [1]);
    }
    if (word === "broadcast" || (protocol !== "ip" && protocol !== "ip6")) {
      this.tokens.fail(`"${protocol} ${word}" is not supported. Write "${protocol} and ${word}"`, token);
    }
    const { offset, lowest } = MULTICAST[protocol];
    const destination = this.layers.network + offset;
    return all(this.layers.carries(protocol), (frame) => load(frame, destination, 1) >= lowest);
  }

  private keyword(): Predicate | undefined {
    const { tokens } = this;
    const word = tokens.accept("vlan", "less", "greater");
    if (!word) return undefined;
    if (word === "vlan") {
      return this.layers.enterVlan(
        tokens.peek().kind === "number" ? tokens.number("a VLAN", MAXIMUM_VLAN_ID) : undefined,
      );
    }
    const length = tokens.number("a length", 0xffffffff);
    return word === "less" ? (frame) => frame.length <= length : (frame) => frame.length >= length;
  }
}
