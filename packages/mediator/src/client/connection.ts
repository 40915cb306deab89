import { type Channel, ClientSession, LINK_VERSION, type Message, MessageType, TIME_LENGTH } from "@simlab/wire";
import type { Methods, Notice } from "../control/messages.ts";

const PATIENCE_SECONDS = 60;

/** `frame` is valid until the call returns. `time` is on the lab's clock, and `from` names the sender's port. */
export type FrameWatcher = (frame: Uint8Array, time: number, from: string) => void;

export interface ControlHandler {
  notice(notice: Notice): void;
  watcher(watch: number): FrameWatcher | undefined;
  closed(cause: Error): void;
}

interface Pending {
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** A launcher's requests and their replies, over one connection. */
export class ControlConnection {
  private readonly session: ClientSession;
  private readonly pending = new Map<number, Pending>();
  private readonly text = new TextDecoder();
  private nextId = 1;
  private failure: Error | undefined;

  constructor(
    channel: Channel,
    identity: { lab: string; token?: string },
    private readonly handler: ControlHandler,
  ) {
    const events = {
      welcome() {},
      message: (message: Message) => this.handle(message),
      closed: (cause: Error) => {
        this.rejectAll(cause);
        handler.closed(cause);
      },
    };
    const hello = { version: LINK_VERSION, role: "launcher", ...identity } as const;
    this.session = new ClientSession(channel, hello, events, PATIENCE_SECONDS);
  }

  request<Name extends keyof Methods>(method: Name, params: Methods[Name]["params"]): Promise<Methods[Name]["result"]> {
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      const id = this.nextId++;
      this.pending.set(id, { resolve: (result) => resolve(result as Methods[Name]["result"]), reject });
      this.session.outbox.json(MessageType.request, { id, method, params });
    });
  }

  close(): void {
    this.session.close();
    this.rejectAll(new Error("the connection to the mediator was closed"));
  }

  private rejectAll(cause: Error): void {
    this.failure ??= cause;
    for (const request of this.pending.values()) request.reject(this.failure);
    this.pending.clear();
  }

  private handle(message: Message): void {
    if (message.type === MessageType.captured) {
      const nameLength = message.byte(TIME_LENGTH);
      const rest = message.rest(TIME_LENGTH + 1);
      const from = this.text.decode(rest.subarray(0, nameLength));
      this.handler.watcher(message.port)?.(rest.subarray(nameLength), message.time(), from);
    } else if (message.type === MessageType.notice) {
      this.handler.notice(message.json() as Notice);
    } else if (message.type === MessageType.reply) {
      const { id, result, error } = message.json();
      const request = this.pending.get(id as number);
      this.pending.delete(id as number);
      if (error === undefined) request?.resolve(result);
      else request?.reject(new Error(String(error)));
    }
  }
}
