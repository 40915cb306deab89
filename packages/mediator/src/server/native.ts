import {
  type Channel,
  LINK_MAGIC,
  LinkError,
  MAX_BODY_LENGTH,
  MAX_LAUNCHER_BODY_LENGTH,
  type Message,
  MessageType,
  messageDecoder,
  Outbox,
  type RefusalCode,
} from "@simlab/wire";
import { LauncherSession } from "../control/launcher-session.ts";
import { check, helloSchema } from "../control/schemas.ts";
import { Limits } from "../limits.ts";
import type { Mediator } from "../mediator.ts";
import { type AccessRules, tokenFault } from "./access.ts";
import type { Visit } from "./gate.ts";
import { NodeSession } from "./node-session.ts";

export interface NativeContext {
  mediator: Mediator;
  access: AccessRules;
  /** Where the mediator listens. */
  port: number;
  /** Only on the channel to the launcher that started this process: called when all of its lab is closed. */
  onOwnerGone?: () => void;
}

/** What a connection does after its hello. */
export interface Session {
  handle(message: Message): void;
  closed(cause: string): void;
}

/** The mediator's end of a native link, over any channel. A fault ends this connection and nothing else. */
export class NativeConnection {
  readonly outbox: Outbox;
  /** Set whenever bytes come in; a session may clear it to watch for silence. */
  heard = false;
  private readonly decoder = messageDecoder(MAX_BODY_LENGTH, (message) => this.handle(message));
  private session: Session | undefined = undefined;
  private magicSeen = 0;
  private over = false;

  constructor(
    private readonly channel: Channel,
    readonly visit: Visit,
    readonly context: NativeContext,
  ) {
    this.outbox = new Outbox(channel.write);
    channel.listen(
      (bytes) => this.receive(bytes),
      (error) => this.finish(error?.message ?? "its connection closed"),
    );
  }

  /** Tells the client why, and hangs up. */
  dismiss(code: RefusalCode, message: string): void {
    if (this.over) return;
    this.outbox.json(MessageType.refusal, { code, message });
    this.outbox.flush();
    this.channel.end();
    this.finish(message);
  }

  private finish(cause: string): void {
    if (this.over) return;
    this.over = true;
    if (this.session) this.session.closed(cause);
    else this.context.onOwnerGone?.();
  }

  private receive(bytes: Uint8Array): void {
    if (this.over) return;
    this.heard = true;
    try {
      this.decoder.push(this.magicSeen < LINK_MAGIC.length ? this.skipMagic(bytes) : bytes);
    } catch (error) {
      if (!(error instanceof LinkError))
        this.context.mediator.log.error({ err: error }, "a fault in the mediator ended a connection");
      const { code, message } =
        error instanceof LinkError ? error : new LinkError("unavailable", `the mediator failed: ${error}`);
      this.visit.refused(code, message);
      this.dismiss(code, message);
    }
  }

  private skipMagic(bytes: Uint8Array): Uint8Array {
    let offset = 0;
    while (offset < bytes.length && this.magicSeen < LINK_MAGIC.length) {
      if (bytes[offset++] !== LINK_MAGIC[this.magicSeen++])
        throw new LinkError("protocol", "this is not simlab's link protocol");
    }
    return bytes.subarray(offset);
  }

  private handle(message: Message): void {
    if (this.over) return;
    if (!this.session) this.greet(message);
    else if (message.type !== MessageType.ping) this.session.handle(message);
    else if (this.outbox.backlog < Limits.clientBacklogBytes) this.outbox.empty(MessageType.pong);
  }

  private greet(message: Message): void {
    if (message.type !== MessageType.hello) throw new LinkError("protocol", "the first message must be a hello");
    const body = message.json();
    const fault = tokenFault(this.context.access, typeof body.token === "string" ? body.token : undefined);
    if (fault) throw new LinkError("token", fault);
    const hello = check(helloSchema, body, "the hello");
    if (hello.role === "launcher") this.decoder.maxBodyLength = MAX_LAUNCHER_BODY_LENGTH;
    this.session = hello.role === "node" ? new NodeSession(this, hello) : new LauncherSession(this, hello.lab);
    this.visit.admitted();
  }
}
