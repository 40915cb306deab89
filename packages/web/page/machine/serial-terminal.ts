import { FitAddon } from "@xterm/addon-fit";
import { Terminal } from "@xterm/xterm";
import { type OpenCall, open } from "../api/connection.ts";
import { count, fromBase64, toBase64 } from "../format.ts";
import { leavesView } from "../parts/tabs.tsx";

const SCROLLBACK_LINES = 10_000;
/** What the terminal may have yet to draw. A hidden tab draws slowly. */
const MOST_PENDING_BYTES = 2 << 20;
const INPUT_PIECE_BYTES = 64 << 10;
const THEME = { background: "#0e1116", foreground: "#d5dbe3", cursor: "#7fb0ff", selectionBackground: "#31507f" };

/** xterm.js on a machine's first serial port. */
export class SerialTerminal {
  private readonly terminal: Terminal;
  private readonly fitting = new FitAddon();
  private call: OpenCall<"console"> | undefined;
  /**
   * A terminal answers a guest's questions, such as where its cursor is. That is input, which would change the run, so
   * it is let through only once the user has typed.
   */
  private hasTyped = false;
  private pending = 0;
  private lost = 0;

  constructor(element: HTMLElement) {
    this.terminal = new Terminal({
      fontFamily: getComputedStyle(element).getPropertyValue("--mono"),
      fontSize: 13,
      lineHeight: 1.15,
      scrollback: SCROLLBACK_LINES,
      theme: THEME,
      minimumContrastRatio: 4.5,
      // A guest's hyperlinks stay text.
      linkHandler: { activate() {} },
    });
    const { terminal } = this;
    terminal.loadAddon(this.fitting);
    terminal.open(element);
    terminal.attachCustomKeyEventHandler((event) => !leavesView(event) && !this.isForClipboard(event));
    const noteTyping = (): void => {
      this.hasTyped = true;
    };
    for (const type of ["keydown", "paste", "input"]) element.addEventListener(type, noteTyping, true);
    terminal.onData((text) => this.hasTyped && this.send(new TextEncoder().encode(text)));
    terminal.onBinary((text) => this.hasTyped && this.send(Uint8Array.from(text, (byte) => byte.charCodeAt(0))));
  }

  /** Starts afresh with the console's recent past. `onOutput` learns whether there is anything to see. */
  attach(machine: string, onOutput: (hasAny: boolean) => void): OpenCall<"console"> {
    let isFirst = true;
    this.call = open("console", { machine }, ({ bytes, lost }) => {
      if (isFirst) {
        this.terminal.reset();
        this.hasTyped = false;
      }
      isFirst = false;
      this.show(fromBase64(bytes), lost);
      onOutput(bytes !== "");
    });
    return this.call;
  }

  fit(): void {
    this.fitting.fit();
  }

  /** A serial line does not carry the size of a window. */
  typeSize(): void {
    const { rows, cols } = this.terminal;
    this.send(new TextEncoder().encode(`stty rows ${rows} cols ${cols}\r`));
    this.terminal.focus();
  }

  dispose(): void {
    this.terminal.dispose();
  }

  /** Ctrl-C copies if there is a selection, and Ctrl-Shift-V pastes. */
  private isForClipboard({ ctrlKey, shiftKey, code }: KeyboardEvent): boolean {
    return ctrlKey && ((code === "KeyC" && this.terminal.hasSelection()) || (code === "KeyV" && shiftKey));
  }

  private send(bytes: Uint8Array): void {
    for (let start = 0; start < bytes.length; start += INPUT_PIECE_BYTES) {
      this.call?.send({ kind: "data", bytes: toBase64(bytes.subarray(start, start + INPUT_PIECE_BYTES)) });
    }
  }

  private show(bytes: Uint8Array, lost: number): void {
    this.lost += lost;
    if (this.pending > MOST_PENDING_BYTES) {
      this.lost += bytes.length;
      return;
    }
    if (this.lost > 0) this.terminal.write(`\r\n\x1b[0;7m ${count(this.lost)} bytes are not shown \x1b[0m\r\n`);
    this.lost = 0;
    this.pending += bytes.length;
    this.terminal.write(bytes, () => {
      this.pending -= bytes.length;
    });
  }
}
