import type { Channel } from "./channel.ts";
import { type Message, messageDecoder } from "./decoder.ts";
import { Outbox } from "./outbox.ts";
import {
  type Hello,
  LINK_MAGIC,
  LinkError,
  MAX_BODY_LENGTH,
  MAX_LAUNCHER_BODY_LENGTH,
  MessageType,
  type RefusalCode,
  type Welcome,
} from "./protocol.ts";

const PROBE_MILLISECONDS = 5000;
const FIRST_RETRY_MILLISECONDS = 100;
const LAST_RETRY_MILLISECONDS = 2000;

/** How long to wait before a client's next attempt to connect, after so many failed ones. */
export function retryDelay(failures: number): number {
  return Math.min(FIRST_RETRY_MILLISECONDS * 2 ** failures, LAST_RETRY_MILLISECONDS);
}

export interface SessionHandler {
  welcome(welcome: Welcome): void;
  message(message: Message): void;
  /** Comes once, unless `close` was called first. */
  closed(cause: Error): void;
}

/** A client's end of one connection: the greeting, pings, refusals, and noticing a mediator that fell silent. */
export class ClientSession {
  readonly outbox: Outbox;
  private readonly probe: NodeJS.Timeout;
  private welcomed = false;
  private over = false;
  private silentProbes = 0;

  /** `patience` is how many seconds of silence end the connection. */
  constructor(
    private readonly channel: Channel,
    hello: Hello,
    private readonly handler: SessionHandler,
    patience: number,
  ) {
    this.outbox = new Outbox(channel.write);
    const limit = hello.role === "launcher" ? MAX_LAUNCHER_BODY_LENGTH : MAX_BODY_LENGTH;
    const decoder = messageDecoder(limit, (message) => this.handle(message));
    channel.listen(
      (bytes) => {
        this.silentProbes = 0;
        try {
          if (!this.over) decoder.push(bytes);
        } catch (error) {
          if (!(error instanceof LinkError)) throw error;
          const foreign = !this.welcomed && error.code === "protocol";
          this.fail(foreign ? new LinkError("protocol", "what answers there is not a simlab mediator") : error);
        }
      },
      (error) => this.fail(error ?? new Error("the connection was closed")),
    );
    // Counting probes, not reading a clock, forgives the time for which this process itself stood still.
    this.probe = setInterval(() => {
      if (this.silentProbes * PROBE_MILLISECONDS >= patience * 1000)
        this.fail(new Error(`no answer for ${patience} s`));
      else if (this.silentProbes++ > 0 && this.welcomed) this.outbox.empty(MessageType.ping);
    }, PROBE_MILLISECONDS).unref();
    this.outbox.bytes(LINK_MAGIC);
    this.outbox.json(MessageType.hello, hello);
    this.outbox.flush();
  }

  close(): void {
    if (this.over) return;
    this.over = true;
    clearInterval(this.probe);
    this.outbox.flush();
    this.channel.end();
  }

  private handle(message: Message): void {
    if (this.over) return;
    if (message.type === MessageType.refusal) {
      const refusal = message.json();
      this.fail(new LinkError(refusal.code as RefusalCode, String(refusal.message)));
    } else if (!this.welcomed) {
      const welcome = message.type === MessageType.welcome ? message.json() : {};
      if (!Array.isArray(welcome.ports) || !Array.isArray(welcome.warnings))
        throw new LinkError("protocol", "no welcome");
      this.welcomed = true;
      this.handler.welcome(welcome as unknown as Welcome);
    } else if (message.type === MessageType.ping) {
      this.outbox.empty(MessageType.pong);
    } else {
      this.handler.message(message);
    }
  }

  private fail(cause: Error): void {
    if (this.over) return;
    this.over = true;
    clearInterval(this.probe);
    this.channel.destroy();
    this.handler.closed(cause);
  }
}
