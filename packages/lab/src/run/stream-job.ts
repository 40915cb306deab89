import { randomBytes } from "node:crypto";
import { splitAtExit } from "./job-exit.ts";

/** In base64 this fits the 64 KiB of a guest's pipe. */
const FEED_BYTES = 45_000;
const ID_BYTES = 8;

export type OutputStream = "stdout" | "stderr";

export interface StreamListener {
  output(stream: OutputStream, bytes: Buffer): void;
  /** The command has taken all input so far. */
  hungry(): void;
  exit(status: number): void;
}

/** A command in a guest with all three standard streams. Its methods send to the agent. */
export class StreamJob {
  /** Random, so that no output can pass for the job's end, and no job of a restored guest has the same. */
  readonly id = randomBytes(ID_BYTES).toString("hex");
  private readonly open = new Set<OutputStream>(["stdout", "stderr"]);
  private unsent = Buffer.alloc(0);
  private inputHasEnded = false;
  private isHungry = false;
  private isHeld = false;

  constructor(
    private readonly send: (line: string) => void,
    private readonly listener: StreamListener,
  ) {}

  get hasEnded(): boolean {
    return this.open.size === 0;
  }

  write(bytes: Uint8Array): void {
    this.unsent = Buffer.concat([this.unsent, bytes]);
    this.feed();
  }

  endInput(): void {
    this.inputHasEnded = true;
    this.feed();
  }

  /** While its output is held, the command blocks as on a full pipe. */
  holdOutput(held: boolean): void {
    if (held === this.isHeld || (held && this.hasEnded)) return;
    this.isHeld = held;
    this.send(`${held ? "hold" : "release"} ${this.id}`);
  }

  /** As Ctrl-C does. */
  interrupt(): void {
    if (!this.hasEnded) this.send(`interrupt ${this.id}`);
  }

  /** Kills the command's process group. */
  stop(): void {
    if (!this.hasEnded) this.send(`stop ${this.id}`);
    this.letGo();
  }

  receiveHunger(): void {
    this.isHungry = true;
    this.feed();
    if (this.isHungry) this.listener.hungry();
  }

  /** Returns the part that came after the command's end. */
  receive(stream: OutputStream, bytes: Buffer): Buffer {
    if (!this.open.has(stream)) return bytes;
    const { own, exit, late } = splitAtExit(this.id, bytes);
    if (own.length > 0) this.listener.output(stream, own);
    if (exit === undefined) return late;
    this.open.delete(stream);
    if (this.hasEnded) {
      this.letGo();
      this.listener.exit(exit);
    }
    return late;
  }

  /** Leaves nothing in the guest waiting for the launcher. */
  private letGo(): void {
    this.unsent = Buffer.alloc(0);
    this.endInput();
    this.holdOutput(false);
  }

  private feed(): void {
    if (!this.isHungry || (this.unsent.length === 0 && !this.inputHasEnded)) return;
    this.isHungry = false;
    // The # makes the data a comment, should the agent ever come to read it as a request.
    const data = `#${this.unsent.toString("base64", 0, FEED_BYTES)}`;
    this.send(this.unsent.length > 0 ? `feed ${this.id} ${data.length + 1}\n${data}` : `close ${this.id}`);
    this.unsent = this.unsent.subarray(FEED_BYTES);
  }
}
