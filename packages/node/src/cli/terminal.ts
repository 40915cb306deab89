import { PassThrough } from "node:stream";
import type { Workbench } from "../workbench/workbench.ts";
import { QUIT_KEY } from "./console.ts";
import { endGuestLine } from "./standard-output.ts";

const INTERRUPT_KEY = 0x03;
const HISTORY_LINES = 1000;

/** A person's keys. They edit a line, or reach the guest while a command waits for a machine that runs. */
export class Terminal {
  /** Whether a command is under way. */
  busy = true;
  private readonly editorInput = Object.assign(new PassThrough(), {
    setRawMode: (raw: boolean) => process.stdin.setRawMode(raw),
  });

  constructor(private readonly bench: Workbench) {
    process.stderr.write("help lists the commands. Ctrl-] stops a machine that has the keyboard.\n");
    process.stdin.setRawMode(true).on("data", (keys: Buffer) => this.route(keys));
    process.stdin.on("end", () => this.editorInput.end());
  }

  /** Prompts for each line, with history and completion. Ends at Ctrl-D. */
  async *lines(): AsyncIterable<string> {
    const { bench } = this;
    const { createInterface } = await import("node:readline");
    const editor = createInterface({
      input: this.editorInput,
      output: process.stdout,
      terminal: true,
      historySize: HISTORY_LINES,
      completer: (line: string) => [/\s/.test(line) ? [] : bench.shell.complete(line), line],
    });
    editor.on("SIGINT", () => {
      bench.stopAll("the user stopped it");
      editor.write("", { ctrl: true, name: "e" });
      editor.write("", { ctrl: true, name: "u" });
    });
    editor.on("SIGCONT", () => editor.prompt());
    const prompt = (): void => {
      this.busy = false;
      endGuestLine();
      editor.setPrompt(`${bench.current.number} simnow> `);
      editor.prompt(true);
    };
    prompt();
    for await (const line of editor) {
      this.busy = true;
      yield line;
      prompt();
    }
    process.stdout.write("\n");
  }

  private route(keys: Buffer): void {
    const { bench } = this;
    if (bench.ended) return;
    const { target, settings, serialCables } = bench.current;
    if (!this.busy || !target?.running) {
      this.editorInput.write(keys);
      return;
    }
    const listens = settings.windows.input && serialCables[0].destination.kind === "stdio";
    if (keys.includes(QUIT_KEY) || (!listens && keys.includes(INTERRUPT_KEY))) target.stop("the user stopped it");
    else if (listens) serialCables[0].write(keys);
  }
}
