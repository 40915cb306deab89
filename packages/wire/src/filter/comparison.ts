// Comparisons such as `tcp[tcpflags] & tcp-syn != 0`, in unsigned 32-bit arithmetic.
import { type Layers, PROTOCOLS } from "./layers.ts";
import { CONSTANTS } from "./names.ts";
import { all, load, type Predicate, REJECTED, type Value } from "./predicates.ts";
import type { Tokens } from "./tokens.ts";

type Operation<Result> = (left: number, right: number) => Result;

const COMPARISONS: Record<string, Operation<boolean>> = {
  "=": (left, right) => left === right,
  "!=": (left, right) => left !== right,
  "<": (left, right) => left < right,
  "<=": (left, right) => left <= right,
  ">": (left, right) => left > right,
  ">=": (left, right) => left >= right,
};

function divisor(value: number): number {
  if (value === 0) throw REJECTED;
  return value;
}

/** From the loosest binding to the tightest. */
const PRECEDENCE: readonly Record<string, Operation<number>>[] = [
  { "|": (left, right) => left | right },
  { "^": (left, right) => left ^ right },
  { "&": (left, right) => left & right },
  { "<<": (left, right) => (right < 32 ? left << right : 0), ">>": (left, right) => (right < 32 ? left >>> right : 0) },
  { "+": (left, right) => left + right, "-": (left, right) => left - right },
  { "*": Math.imul, "/": (left, right) => left / divisor(right), "%": (left, right) => left % divisor(right) },
];

const OPERATORS = new Set([COMPARISONS, ...PRECEDENCE].flatMap(Object.keys));
const LENGTH_WORDS = ["len", "length"];

/** Tells a comparison from a primitive: `(len + 4) > 68` from `(tcp or udp)`, and `80 < len` from `port 22 or 80`. */
export function startsComparison(tokens: Tokens, afterQualifiers: boolean): boolean {
  const { kind, text } = tokens.peek();
  const following = tokens.peek(1).text;
  if (text === "(") return OPERATORS.has(tokens.peek(closingParenthesis(tokens) + 1).text);
  if (kind === "number") return OPERATORS.has(following) && !(afterQualifiers && ["-", "/"].includes(following));
  return text === "-" || following === "[" || LENGTH_WORDS.includes(text) || CONSTANTS.has(text);
}

function closingParenthesis(tokens: Tokens): number {
  let depth = 0;
  for (let ahead = 0; ; ahead++) {
    const { kind, text } = tokens.peek(ahead);
    if (text === "(") depth++;
    if (text === ")") depth--;
    if (depth === 0 || kind === "end") return ahead;
  }
}

export function parseComparison(tokens: Tokens, layers: Layers): Predicate {
  /** A comparison is false for a frame that lacks a header which it reads. */
  const headersPresent: Predicate[] = [];

  function expression(level = 0): Value {
    if (level === PRECEDENCE.length) return operand();
    let value = expression(level + 1);
    for (;;) {
      const operator = tokens.accept(...Object.keys(PRECEDENCE[level]));
      if (!operator) return value;
      const [operation, left, right] = [PRECEDENCE[level][operator], value, expression(level + 1)];
      value = (frame) => operation(left(frame), right(frame)) >>> 0;
    }
  }

  function operand(): Value {
    if (tokens.accept(...LENGTH_WORDS)) return (frame) => frame.length;
    if (tokens.accept("-")) {
      const negated = operand();
      return (frame) => -negated(frame) >>> 0;
    }
    if (tokens.accept("(")) {
      const inner = expression();
      tokens.require(")");
      return inner;
    }
    const protocol = tokens.accept(...PROTOCOLS);
    if (!protocol) {
      const constant = tokens.number('a number, "len" or a field such as ip[8]', 0xffffffff, CONSTANTS);
      return () => constant;
    }
    const { present, start } = layers.indexed(protocol);
    tokens.require("[");
    const offset = expression();
    const size = tokens.accept(":")
      ? Number(tokens.accept("1", "2", "4") ?? tokens.expected("a size of 1, 2 or 4"))
      : 1;
    tokens.require("]");
    headersPresent.push(present);
    return (frame) => load(frame, start(frame) + offset(frame), size);
  }

  const left = expression();
  const compare =
    COMPARISONS[tokens.accept(...Object.keys(COMPARISONS)) ?? tokens.expected("a comparison such as = or >")];
  const right = expression();
  return all(...headersPresent, (frame) => compare(left(frame), right(frame)));
}
