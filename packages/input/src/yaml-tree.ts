import {
  type Alias,
  CST,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  type Node,
  parseDocument,
  visit,
  type YAMLError,
} from "yaml";
import { type Problems, quoted } from "./problems.ts";
import { readText, type TextRules } from "./text.ts";

/** These two count each value again wherever an alias repeats it. */
const MAXIMUM_VALUES = 200_000;
const MAXIMUM_TEXT_MEBIBYTES = 64;
const MAXIMUM_DEPTH = 32;
const TOO_MANY = `the file expands to more than ${MAXIMUM_VALUES} values.`;
const TOO_DEEP = "this is nested too deeply.";
/** The parser refuses a shorter text soon enough. */
const LONG_TEXT = 50_000;
const QUOTE_ADVICE = 'If a value holds ": " or starts with a special character, put it in quotes.';

const SYNTAX_MESSAGES: Partial<Record<YAMLError["code"], string>> = {
  RESOURCE_EXHAUSTION: TOO_DEEP,
  MULTIPLE_DOCS: 'a second YAML document starts here. Remove the "---".',
  TAB_AS_INDENT: "this line is indented with a tab. YAML needs spaces.",
  BLOCK_AS_IMPLICIT_KEY: `this cannot start a nested mapping. Check the indentation. ${QUOTE_ADVICE}`,
  BLOCK_IN_FLOW: `inside brackets this reads as a nested mapping. Is a comma missing? ${QUOTE_ADVICE}`,
};

function reportSyntax({ pos: [offset], code, message }: YAMLError, text: string, problems: Problems): void {
  // Text pasted from a web page or a word processor has spaces that YAML does not take for spaces.
  const lineStart = text.lastIndexOf("\n", offset) + 1;
  const oddSpace = /(?! )\p{Zs}/u.exec(text.slice(lineStart).split("\n", 1)[0]);
  if (oddSpace)
    problems.atOffset(lineStart + oddSpace.index, `${quoted(oddSpace[0])} is not a plain space. Retype it.`);
  else if (text.startsWith("```", lineStart)) problems.atOffset(lineStart, "this is a fence of Markdown. Remove it.");
  else problems.atOffset(offset, SYNTAX_MESSAGES[code] ?? `this is not valid YAML: ${message}.`);
}

/** The lexer puts these between the pieces of the text. */
const MARKERS: readonly string[] = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];

function blankComments(text: string): string {
  const tokens = [...new Lexer().lex(text)];
  const isComment = (index: number): boolean => tokens[index].startsWith("#") && tokens[index - 1] !== CST.SCALAR;
  return tokens
    .map((token, index) => (MARKERS.includes(token) ? "" : isComment(index) ? " ".repeat(token.length) : token))
    .join("");
}

/** Counts with the lexer alone, which is far faster than the parser. */
function checkExtent(text: string, problems: Problems): void {
  let [offset, depth, values] = [0, 0, 0];
  let previous = "";
  for (const token of new Lexer().lex(text)) {
    const isSyntax = previous !== CST.SCALAR;
    if (isSyntax && (token === "[" || token === "{")) depth++;
    if (isSyntax && (token === "]" || token === "}")) depth--;
    if (!isSyntax || /^["'*[{]/.test(token)) values++;
    if (depth > MAXIMUM_DEPTH || values > MAXIMUM_VALUES) {
      problems.atOffset(offset, depth > MAXIMUM_DEPTH ? TOO_DEEP : TOO_MANY);
      throw problems.error();
    }
    if (!MARKERS.includes(token)) offset += token.length;
    previous = token;
  }
}

export const readYamlText = (file: string, rules?: TextRules): string => readText(file, { ...rules, blankComments });

export interface Entry {
  keyOffset: number;
  value: Node | null;
}

export const offsetOf = (node: Node | null, fallback = 0): number => node?.range?.[0] ?? fallback;

/** A YAML document's nodes, with aliases and merge keys followed within limits. Scalars stay text. */
export class YamlTree {
  readonly root: Node | null;
  private readonly targets = new Map<Alias, Node>();
  private visited = 0;
  private characters = 0;

  constructor(
    text: string,
    private readonly problems: Problems,
  ) {
    if (text.length > LONG_TEXT) checkExtent(text, problems);
    const document = parseDocument(text, { schema: "failsafe", uniqueKeys: false, prettyErrors: false });
    // Later syntax errors are mostly echoes of the first.
    const [error] = document.errors;
    if (error) reportSyntax(error, text, problems);
    problems.throwIfAny();
    this.root = document.contents;
    const anchors = new Map<string, Node>();
    visit(document, {
      Node: (_key, node) => {
        if (isAlias(node)) {
          const target = anchors.get(node.source);
          if (target) this.targets.set(node, target);
          else problems.atOffset(offsetOf(node), `no anchor "&${node.source}" comes before this. ${QUOTE_ADVICE}`);
          return;
        }
        if (node.anchor) anchors.set(node.anchor, node);
        // Otherwise `run: ! ping host` would silently lose its "!".
        if (node.tag?.startsWith("!")) {
          problems.atOffset(
            offsetOf(node),
            `YAML takes the ${quoted(node.tag)} before this for a tag. Put the value in quotes.`,
          );
        }
      },
    });
    problems.throwIfAny();
  }

  resolve(node: Node | null): Node | null {
    if (++this.visited > MAXIMUM_VALUES) this.refuse(node, TOO_MANY);
    const target = isAlias(node) ? (this.targets.get(node) ?? null) : node;
    if (isScalar(target)) this.characters += target.source?.length ?? 0;
    if (this.characters > MAXIMUM_TEXT_MEBIBYTES * 2 ** 20) {
      this.refuse(node, `the file expands to more than ${MAXIMUM_TEXT_MEBIBYTES} MiB of text.`);
    }
    return target;
  }

  /** A mapping's own keys, then those of its `<<` sources that it does not override. */
  entries(mapping: Node | null, depth = 0): Map<string, Entry> {
    if (!isMap<Node | null, Node | null>(mapping))
      return this.refuse(mapping, '"<<" takes a mapping, or a list of them.');
    if (depth > MAXIMUM_DEPTH) this.refuse(mapping, "this mapping is merged into itself, or too deeply.");
    const entries = new Map<string, Entry>();
    const sources: (Node | null)[] = [];
    for (const pair of mapping.items) {
      const key = this.resolve(pair.key);
      const keyOffset = offsetOf(pair.key, offsetOf(mapping));
      if (!isScalar(key)) {
        this.problems.atOffset(keyOffset, `a key must be a name. ${QUOTE_ADVICE}`);
      } else if (key.source === "<<" && key.type === "PLAIN") {
        const source = this.resolve(pair.value);
        if (isSeq<Node>(source)) for (const item of source.items) sources.push(this.resolve(item));
        else sources.push(source);
      } else if (entries.has(key.source ?? "")) {
        this.problems.atOffset(keyOffset, `the key ${quoted(key.source ?? "")} appears twice. Remove or rename one.`);
      } else {
        entries.set(key.source ?? "", { keyOffset, value: pair.value });
      }
    }
    for (const source of sources) {
      for (const [key, entry] of this.entries(source, depth + 1)) if (!entries.has(key)) entries.set(key, entry);
    }
    return entries;
  }

  private refuse(node: Node | null, message: string): never {
    this.problems.atOffset(offsetOf(node), message);
    throw this.problems.error();
  }
}
