import { EventEmitter } from "node:events";
import type { EthernetLink, EthernetPort } from "@simlab/machine";
import {
  ClientSession,
  type ConnectTarget,
  dial,
  formatAddress,
  formatMac,
  type Hello,
  LINK_VERSION,
  type Message,
  MessageType,
  parseConnectString,
  readMac,
  retryDelay,
  TIME_LENGTH,
  type Welcome,
} from "@simlab/wire";

const PATIENCE_SECONDS = 20;
/** Each way. */
const BACKLOG_BYTES = 4 * 1024 * 1024;

export interface LinkOptions {
  /** `[domain@][scheme://]host[:port]`. */
  connect: string;
  /** What the mediator calls this port, such as `server:eth0`. */
  name?: string;
  /** Default: $SIMLAB_TOKEN. */
  token?: string;
}

export interface LinkEvents {
  /** For the user: the mediator went or came back, or has something to say about this adapter. */
  notice: [message: string];
}

/** An adapter's cable to a mediator, on the host's time. It reconnects until it is closed, and carrier follows. */
export class LinkClient extends EventEmitter<LinkEvents> implements EthernetLink {
  /** Frames lost because the mediator, or the adapter, did not keep up. */
  readonly drops = { sending: 0, receiving: 0 };
  private readonly target: ConnectTarget;
  private readonly closing = new AbortController();
  private session: ClientSession | undefined = undefined;
  private retry: NodeJS.Timeout | undefined;
  private failures = 0;
  private lastFailure: string | undefined;
  private welcomed = false;
  private present = false;
  /** Frames that wait for the adapter to have room; undefined while it has. */
  private held: Uint8Array[] | undefined = undefined;
  private heldBytes = 0;

  /** Plugs itself into the adapter. Throws if the connect string is faulty. */
  constructor(
    private readonly port: EthernetPort,
    private readonly options: LinkOptions,
  ) {
    super();
    this.target = parseConnectString(options.connect);
    port.attach(this);
  }

  get carrier(): boolean {
    return this.present;
  }

  /** Settles with the first attempt. If that fails it rejects with the cause, and goes on trying all the same. */
  connect(): Promise<void> {
    return new Promise((resolve, reject) => this.attempt({ resolve, reject }));
  }

  send(frame: Uint8Array, time: number): void {
    const outbox = this.present ? this.session?.outbox : undefined;
    if (outbox && outbox.backlog < BACKLOG_BYTES) outbox.frame(0, time, frame);
    else this.drops.sending++;
  }

  resume(): void {
    const { held } = this;
    // The adapter may call from the middle of an instruction, when it cannot take a frame.
    if (held) setImmediate(() => this.release(held));
  }

  /** Unplugs the cable for good. */
  close(): void {
    this.closing.abort();
    clearTimeout(this.retry);
    this.session?.close();
    this.setCarrier(false);
  }

  private attempt(first?: { resolve(): void; reject(error: Error): void }): void {
    const { address, domain } = this.target;
    const { name, token = process.env.SIMLAB_TOKEN } = this.options;
    const failed = (cause: Error): void => {
      const what = `${this.welcomed ? "lost" : "cannot join"} the mediator at ${formatAddress(address)}: ${cause.message}`;
      const reported = first !== undefined && !this.welcomed;
      first?.reject(new Error(what));
      this.fail(what, reported);
    };
    dial(address, this.closing.signal).then((channel) => {
      const hello: Hello = {
        version: LINK_VERSION,
        token,
        role: "node",
        ports: [{ domain, name, mac: formatMac(readMac(this.port.mac)) }],
      };
      const welcome = (answer: Welcome): void => {
        this.welcome(answer);
        first?.resolve();
      };
      this.session = new ClientSession(
        channel,
        hello,
        { welcome, message: (message) => this.handle(message), closed: failed },
        PATIENCE_SECONDS,
      );
      if (this.closing.signal.aborted) this.session.close();
    }, failed);
    if (first) this.closing.signal.addEventListener("abort", () => first.reject(new Error("the link was closed")));
  }

  private welcome({ ports, warnings }: Welcome): void {
    if (this.lastFailure !== undefined)
      this.emit("notice", `joined the mediator at ${formatAddress(this.target.address)}`);
    for (const warning of warnings) this.emit("notice", warning);
    this.welcomed = true;
    this.failures = 0;
    this.lastFailure = undefined;
    this.setCarrier(ports[0]?.carrier === true);
  }

  private fail(what: string, reported: boolean): void {
    this.session = undefined;
    this.welcomed = false;
    if (this.closing.signal.aborted) return;
    this.setCarrier(false);
    if (!reported && what !== this.lastFailure) this.emit("notice", `${what}; trying again`);
    this.lastFailure = what;
    this.retry = setTimeout(() => this.attempt(), retryDelay(this.failures++));
  }

  private handle(message: Message): void {
    if (message.type === MessageType.frame) this.deliver(message.rest(TIME_LENGTH));
    else if (message.type === MessageType.carrier) this.setCarrier(message.byte(TIME_LENGTH) !== 0);
  }

  private deliver(frame: Uint8Array): void {
    if (!this.held) {
      if (!this.port.receive(frame)) this.held = [];
    } else if (this.heldBytes + frame.length > BACKLOG_BYTES) {
      this.drops.receiving++;
    } else {
      this.held.push(frame.slice());
      this.heldBytes += frame.length;
    }
  }

  /** Offers the held frames again, unless the queue has been emptied since. */
  private release(frames: Uint8Array[]): void {
    if (this.held !== frames) return;
    let taken = 0;
    let room = true;
    while (room && taken < frames.length) {
      this.heldBytes -= frames[taken].length;
      room = this.port.receive(frames[taken++]);
    }
    this.held = room ? undefined : frames.slice(taken);
  }

  private setCarrier(present: boolean): void {
    if (present === this.present) return;
    this.present = present;
    this.held = undefined;
    this.heldBytes = 0;
    this.port.setCarrier(present);
  }
}
