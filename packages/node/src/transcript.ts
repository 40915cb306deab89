import { StringDecoder } from "node:string_decoder";

const KEPT_CHARACTERS = 1024 * 1024;
const TAIL_LINES = 10;

/** What a serial port has sent that nobody has yet waited for. */
export class Transcript {
  /** Each is called between instructions, with new text. */
  readonly listeners = new Set<(text: string) => void>();
  private readonly decoder = new StringDecoder();
  private unread = "";

  add(bytes: Uint8Array): void {
    const text = this.decoder.write(Buffer.from(bytes));
    this.unread += text;
    for (const listener of [...this.listeners]) listener(text);
    if (this.unread.length > 2 * KEPT_CHARACTERS) this.unread = this.unread.slice(-KEPT_CHARACTERS);
  }

  /** Takes the text up to the end of the first match, if there is one. */
  take(pattern: string | RegExp): string | undefined {
    const { unread } = this;
    const start = typeof pattern === "string" ? unread.indexOf(pattern) : unread.search(pattern);
    if (start < 0) return undefined;
    const match = typeof pattern === "string" ? pattern : (unread.match(pattern)?.[0] ?? "");
    this.unread = unread.slice(start + match.length);
    return unread.slice(0, start + match.length);
  }

  /** Says that `who` did not send what was awaited. */
  complaint(who: string, pattern: string | RegExp, when: string): string {
    const wanted = typeof pattern === "string" ? JSON.stringify(pattern) : pattern;
    const tail = this.unread.trimEnd().split(/\r?\n/).slice(-TAIL_LINES).join("\n");
    return `${who} did not send ${wanted} ${when}.${tail && ` Its last lines were:\n${tail}`}`;
  }
}
