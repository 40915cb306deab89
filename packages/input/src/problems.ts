import { LineCounter } from "yaml";
import { BadInput } from "./errors.ts";

const SHOWN_PROBLEMS = 20;

/** The keys and list positions that lead to a value in a file. */
export type Path = readonly PropertyKey[];

/** Collects what is wrong with one file, to report it all at once as file:line:column. */
export class Problems {
  private readonly found = new Map<string, { offset: number; message: string }>();
  private readonly places = new Map<string, { key: number; value: number }>();
  private readonly lines = new LineCounter();

  constructor(
    private readonly file: string,
    text: string,
  ) {
    this.lines.addNewLine(0);
    for (const { index } of text.matchAll(/\n/g)) this.lines.addNewLine(index + 1);
  }

  /** Records where the value at `path`, and the key that introduces it, start in the text. */
  place(path: Path, key: number, value: number): void {
    this.places.set(path.join("\0"), { key, value });
  }

  atOffset(offset: number, message: string): void {
    this.found.set(`${offset} ${message}`, { offset, message });
  }

  at(path: Path, message: string): void {
    this.atOffset(this.find(path).value, message);
  }

  atKey(path: Path, message: string): void {
    this.atOffset(this.find(path).key, message);
  }

  lineOf(path: Path): number {
    return this.lines.linePos(this.find(path).value).line;
  }

  /** file:line:column, for a problem that is found later. */
  originOf(path: Path): string {
    return this.describe(this.find(path).value);
  }

  /** file:line:column. */
  describe(offset: number): string {
    const { line, col } = this.lines.linePos(offset);
    return `${this.file}:${line}:${col}`;
  }

  throwIfAny(): void {
    if (this.found.size > 0) throw this.error();
  }

  error(): BadInput {
    const sorted = [...this.found.values()].sort((a, b) => a.offset - b.offset);
    const lines = sorted.slice(0, SHOWN_PROBLEMS).map(({ offset, message }) => `${this.describe(offset)}: ${message}`);
    if (sorted.length > SHOWN_PROBLEMS) lines.push(`${this.file}: and ${sorted.length - SHOWN_PROBLEMS} more problems`);
    return new BadInput(lines.join("\n"));
  }

  /** A value that the file leaves out is reported at the nearest one that would contain it. */
  private find(path: Path): { key: number; value: number } {
    return this.places.get(path.join("\0")) ?? (path.length > 0 ? this.find(path.slice(0, -1)) : { key: 0, value: 0 });
  }
}

/** Quotes users' text for a message, and shows the characters that cannot be seen. */
export function quoted(text: string): string {
  const short = text.length > 80 ? `${text.slice(0, 77)}...` : text;
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(short).replace(/(?! )[\p{Z}\p{Cf}\p{Cc}]/gu, escaped);
}
