import { closeSync, writeSync } from "node:fs";
import { errorCode, libc, type Poll } from "./libc.ts";

/** After this many, other sockets get their turn. */
const MESSAGES_PER_TURN = 64;

export interface ChannelReader {
  /** Reads and handles one message. Throws EAGAIN if there is none. */
  read(): void;
  /** Returns whether the descriptor is still worth watching. */
  failed(error: Error): boolean;
}

/** A descriptor that carries whole messages, watched by the event loop: it costs nothing while it is quiet. */
export class Channel {
  private poll: Poll | undefined;
  private scheduled = false;
  private closed = false;

  constructor(
    private readonly descriptor: number,
    private readonly reader: ChannelReader,
  ) {
    this.poll = libc().poll(descriptor, this.ready);
  }

  write(message: Uint8Array): void {
    if (!this.closed) writeSync(this.descriptor, message);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.stopWatching();
    closeSync(this.descriptor);
  }

  /** koffi calls this outside Node's callback scope, where promises and next ticks would be left waiting. */
  private readonly ready = (): void => {
    if (!this.scheduled) setImmediate(this.drain);
    this.scheduled = true;
  };

  private readonly drain = (): void => {
    this.scheduled = false;
    try {
      for (let count = 0; count < MESSAGES_PER_TURN && this.poll; count++) this.reader.read();
    } catch (error) {
      if (errorCode(error) === "EAGAIN") return;
      if (errorCode(error) === undefined) throw error;
      // The event loop stops watching a descriptor that reports an error.
      if (this.reader.failed(error as Error)) this.poll?.start(this.ready);
      else this.stopWatching();
    }
  };

  private stopWatching(): void {
    this.poll?.close();
    this.poll = undefined;
  }
}
