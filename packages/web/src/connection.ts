// One WebSocket carries all the calls of a tab. Each has a number, and is otherwise what a connection to a lab's
// control socket is.
import type { WebSocket } from "ws";

/** The first `message` of a number begins a call. `read` counts the characters of its outputs that the page has taken. */
export type PageMessage = { id: number } & ({ message: unknown } | { read: number } | { cancel: true });
export interface ServerMessage {
  id: number;
  message: unknown;
}

export interface CallPeer {
  send(message: unknown): void;
  readonly backlog: number;
  whenCaughtUp(then: () => void): void;
  end(): void;
}

export interface OpenSession {
  receive(message: unknown): void;
  fail(cause: Error): void;
  closed(): void;
}

const MOST_CALLS = 256;
/** Handlers hold back long before this. It bounds a client that asks and never reads. */
const MOST_BUFFERED_BYTES = 32 << 20;

/** The page says what it has read, because a browser takes far more off the socket than a busy page has looked at. */
class Channel implements CallPeer {
  backlog = 0;
  /** Whether it had a backlog at the last check, and has read nothing since. */
  isStalled = false;
  readonly session: OpenSession;
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly id: number,
    private readonly socket: WebSocket,
    open: (peer: CallPeer) => OpenSession,
    readonly end: () => void,
  ) {
    this.session = open(this);
  }

  send(message: unknown): void {
    const text = JSON.stringify({ id: this.id, message } satisfies ServerMessage);
    this.backlog += text.length;
    if (this.socket.bufferedAmount > MOST_BUFFERED_BYTES) this.socket.terminate();
    else this.socket.send(text);
  }

  whenCaughtUp(then: () => void): void {
    if (this.backlog === 0) then();
    else this.waiting.push(then);
  }

  noteRead(characters: number): void {
    this.backlog = Math.max(0, this.backlog - characters);
    this.isStalled = false;
    if (this.backlog === 0) for (const then of this.waiting.splice(0)) then();
  }
}

function parse(text: string): PageMessage | undefined {
  try {
    const parsed = JSON.parse(text);
    return Number.isSafeInteger(parsed.id) && (!("read" in parsed) || parsed.read >= 0) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

export class Connection {
  private readonly channels = new Map<number, Channel>();
  private lastId = 0;
  private isSilent = false;

  constructor(
    private readonly socket: WebSocket,
    private readonly open: (peer: CallPeer) => OpenSession,
  ) {
    socket.on("message", (data) => this.receive(parse(String(data))));
    socket.on("pong", () => {
      this.isSilent = false;
    });
    // Whatever went wrong, `close` follows.
    socket.on("error", () => {});
    socket.on("close", () => {
      for (const { session } of this.channels.values()) session.closed();
      this.channels.clear();
    });
  }

  /** Drops a tab that has been frozen or out of reach since the last check. It connects again when it wakes. */
  check(): void {
    const channels = [...this.channels.values()];
    if (this.isSilent || channels.some(({ isStalled }) => isStalled)) this.socket.terminate();
    else this.socket.ping();
    for (const channel of channels) channel.isStalled = channel.backlog > 0;
    this.isSilent = true;
  }

  close(cause: Error): void {
    for (const { session } of [...this.channels.values()]) session.fail(cause);
    this.socket.close();
  }

  private receive(received: PageMessage | undefined): void {
    if (!received || this.channels.size > MOST_CALLS) {
      this.socket.terminate();
      return;
    }
    const { id } = received;
    // Numbers only rise, so a late input to a call that has ended begins no other.
    if (id > this.lastId) {
      this.lastId = id;
      this.channels.set(id, new Channel(id, this.socket, this.open, () => this.channels.delete(id)));
    }
    const channel = this.channels.get(id);
    if ("message" in received) {
      channel?.session.receive(received.message);
    } else if ("read" in received) {
      channel?.noteRead(received.read);
    } else {
      channel?.session.closed();
      channel?.end();
    }
  }
}
