/** A filter expression that cannot be compiled. */
export class FilterError extends Error {
  override readonly name = "FilterError";

  /** `column` counts from 1. */
  constructor(
    reason: string,
    readonly column: number,
  ) {
    super(`${reason} (column ${column} of the filter)`);
  }
}

export type TokenKind = "mac" | "ipv6" | "ipv4" | "number" | "word" | "symbol" | "end";

export interface Token {
  readonly kind: TokenKind;
  readonly text: string;
  readonly column: number;
}

/** Bounds the depth of parsing and of evaluation. */
const MAXIMUM_TOKENS = 1000;

/** The first that matches wins. */
const PATTERNS: readonly (readonly [TokenKind, RegExp])[] = [
  ["mac", /[\da-f]{1,2}([:-])(?:[\da-f]{1,2}\1){4}[\da-f]{1,2}(?![\w:])/iy],
  ["ipv6", /(?:[\da-f]{0,4}:){2,8}[\da-f.]*/iy],
  ["ipv4", /\d+(?:\.\d+)+/y],
  ["number", /(?:0x[\da-f]+|\d+)(?!\w)/iy],
  ["word", /\\?\w+(?:[-.][a-z]\w*)*/iy],
  ["symbol", /&&|\|\||<<|>>|[<>=!]=|[-+*/%&|^<>=!()[\]:]/y],
];

const SYNONYMS = new Map([
  ["&&", "and"],
  ["||", "or"],
  ["!", "not"],
  ["==", "="],
]);

function tokenAt(expression: string, offset: number): Token {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = offset;
    const match = pattern.exec(expression);
    if (match) return { kind, text: match[0], column: offset + 1 };
  }
  throw new FilterError(`unexpected ${JSON.stringify(expression[offset])}`, offset + 1);
}

/** A cursor over the tokens of one expression. */
export class Tokens {
  private readonly tokens: Token[] = [];
  private position = 0;

  constructor(expression: string) {
    for (let offset = 0; offset < expression.length; ) {
      if (/\s/.test(expression[offset])) {
        offset++;
        continue;
      }
      const token = tokenAt(expression, offset);
      if (this.tokens.length === MAXIMUM_TOKENS)
        this.fail(`a filter has at most ${MAXIMUM_TOKENS} words and signs`, token);
      this.tokens.push({ ...token, text: SYNONYMS.get(token.text) ?? token.text });
      offset += token.text.length;
    }
    this.tokens.push({ kind: "end", text: "", column: expression.length + 1 });
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)];
  }

  take(): Token {
    const token = this.peek();
    this.position++;
    return token;
  }

  /** Takes the next token if it is one of `texts`. */
  accept<Text extends string>(...texts: readonly Text[]): Text | undefined {
    const found = texts.find((text) => text === this.peek().text);
    if (found !== undefined) this.position++;
    return found;
  }

  require(text: string): void {
    if (!this.accept(text)) this.expected(`"${text}"`);
  }

  /** Takes a decimal, 0x hexadecimal or 0 octal number, or one of `names`. */
  number(what: string, maximum: number, names?: ReadonlyMap<string, number>): number {
    const token = this.peek();
    const written = /^0[0-7]+$/.test(token.text) ? `0o${token.text}` : token.text;
    const value = token.kind === "number" ? Number(written) : names?.get(token.text.replace(/^\\/, ""));
    if (value === undefined) this.expected(what);
    if (value > maximum) this.fail(`${token.text} is too large for ${what}: the most is ${maximum}`);
    this.position++;
    return value;
  }

  expected(what: string): never {
    const token = this.peek();
    this.fail(`expected ${what}, but ${token.kind === "end" ? "the filter ends" : `found "${token.text}"`}`);
  }

  fail(reason: string, token = this.peek()): never {
    throw new FilterError(reason, token.column);
  }
}
