import { performance } from "node:perf_hooks";
import type { EthernetPort } from "@simlab/machine";
import {
  type Channel,
  ClientSession,
  dial,
  formatAddress,
  formatMac,
  type Hello,
  LINK_VERSION,
  LinkError,
  type Message,
  MessageType,
  parseConnectString,
  readMac,
  TIME_LENGTH,
  type Welcome,
} from "@simlab/wire";

const PATIENCE_SECONDS = 60;
/** How long the machine runs before the process's other work gets a turn. */
const TURN_MILLISECONDS = 20;

/** What lockstep needs of a machine. `Machine` has all of it. */
export interface LockstepMachine {
  readonly now: number;
  /** While it is off, its time stands still and the lab's goes on. */
  readonly on: boolean;
  /** While it is paused, the whole lab waits. */
  readonly paused?: boolean;
  /** Whether it does nothing before `clock.nextEvent`. */
  readonly idle: boolean;
  readonly clock: { readonly nextEvent: number };
  /** Stops exactly at `time`, with every timer that is due fired. */
  runUntil(time: number): void;
}

export interface LockstepOptions {
  /** `MediatorClient.location`. */
  mediator: string;
  /** `MediatorClient.lab`. */
  lab: string;
  /** One of the plan's `lockstep.nodes`. */
  node: string;
  /** Each adapter, with the name of its link in the plan, which also gives its domain. A machine may have none. */
  adapters: readonly { port: EthernetPort; name: string }[];
  /** Default: $SIMLAB_TOKEN. */
  token?: string;
  /** Called when the machine has stopped and before the mediator hears of it: the moment to pass its output on. */
  beforeReport?(): void;
  /** The mediator is gone, and the machine will not run again. */
  onLost(cause: Error): void;
}

/** A frame, or a change of carrier, that takes effect at a lab time. */
interface Arrival {
  time: number;
  port: EthernetPort;
  what: Uint8Array | boolean;
}

/** Runs one machine in lockstep with its lab: it is both the machine's run loop and the cable of all its adapters. */
export class LockstepLink {
  private session: ClientSession | undefined;
  private readonly inbox: Arrival[] = [];
  private taken = 0;
  private window = 0;
  /** Lab time less machine time. */
  private offset = 0;
  private granted: number | undefined = undefined;
  /** One window after the first frame or flag since the last report: an answer could be here by then. */
  private answerable = Infinity;
  private flagged = false;

  constructor(
    private readonly machine: LockstepMachine,
    private readonly options: LockstepOptions,
  ) {}

  /** The lab time that the machine has reached. */
  get time(): number {
    return this.machine.now + this.offset;
  }

  /** Plugs the adapters in and joins the held lab. From then on the machine runs whenever the mediator grants it time. */
  async join(): Promise<void> {
    const { mediator, lab, node, adapters, token = process.env.SIMLAB_TOKEN } = this.options;
    const { address } = parseConnectString(mediator);
    const ports = adapters.map(({ port, name }) => ({ name, mac: formatMac(readMac(port.mac)) }));
    try {
      await this.open(await dial(address), {
        version: LINK_VERSION,
        token,
        role: "node",
        ports,
        lockstep: { lab, node },
      });
    } catch (error) {
      throw new Error(`cannot join the mediator at ${formatAddress(address)}: ${(error as Error).message}`);
    }
  }

  /** Asks for the lab to be held one window from now. It counts only while the machine runs under a grant. */
  flag(): void {
    if (this.flagged || this.granted === undefined) return;
    this.flagged = true;
    this.acted(this.time);
    this.session?.outbox.timed(MessageType.flag, 0, this.time);
  }

  close(): void {
    this.granted = undefined;
    this.session?.close();
    this.session = undefined;
  }

  private open(channel: Channel, hello: Hello): Promise<void> {
    return new Promise((resolve, reject) => {
      let joined = false;
      const welcome = (answer: Welcome): void => {
        this.plugIn(answer);
        joined = true;
        resolve();
      };
      const closed = (cause: Error): void => {
        this.close();
        if (joined) this.options.onLost(new Error(`lost the mediator: ${cause.message}`));
        else reject(cause);
      };
      this.session = new ClientSession(
        channel,
        hello,
        { welcome, closed, message: (message) => this.handle(message) },
        PATIENCE_SECONDS,
      );
    });
  }

  private plugIn({ lockstep, ports }: Welcome): void {
    if (!lockstep) throw new LinkError("invalid", "it does not offer lockstep");
    this.window = lockstep.window;
    this.offset = lockstep.time - this.machine.now;
    for (const [index, { port }] of this.options.adapters.entries()) {
      // No frame is ever held back, since a checkpoint would have to hold it too: the adapter's own queue decides.
      port.attach({ send: (frame, time) => this.send(index, frame, time + this.offset), resume() {} });
      port.setCarrier(ports[index].carrier);
    }
  }

  private send(index: number, frame: Uint8Array, time: number): void {
    this.acted(time);
    this.session?.outbox.frame(index, time, frame);
  }

  private acted(time: number): void {
    this.answerable = Math.min(this.answerable, time + this.window);
  }

  private handle(message: Message): void {
    if (message.type === MessageType.grant) {
      this.granted = message.time();
      this.work();
    } else if (message.type === MessageType.frame || message.type === MessageType.carrier) {
      const what =
        message.type === MessageType.frame ? message.rest(TIME_LENGTH).slice() : message.byte(TIME_LENGTH) !== 0;
      this.inbox.push({ time: message.time(), port: this.options.adapters[message.port].port, what });
    }
  }

  /** Uses what is left of the grant. To be called when the machine is no longer paused. */
  work(): void {
    const turnEnd = performance.now() + TURN_MILLISECONDS;
    while (this.granted !== undefined) {
      if (this.machine.paused) {
        this.options.beforeReport?.();
        return;
      }
      const limit = Math.min(this.granted, this.answerable);
      const arrival = this.inbox.at(this.taken);
      // No slice outlasts a window of activity, so nothing done within it can lower the limit to before its end.
      this.runTo(Math.min(limit, arrival?.time ?? Infinity, this.nextActivity() + this.window));
      if (arrival && arrival.time <= this.time) this.take(arrival);
      else if (this.time >= limit) this.report();
      else if (performance.now() > turnEnd) {
        setImmediate(() => this.work());
        return;
      }
    }
  }

  private runTo(time: number): void {
    const { machine } = this;
    if (machine.on) machine.runUntil(Math.max(machine.now, time - this.offset));
    if (!machine.on) this.offset = time - machine.now;
  }

  private take({ port, what }: Arrival): void {
    if (++this.taken === this.inbox.length) this.inbox.length = this.taken = 0;
    if (typeof what === "boolean") port.setCarrier(what);
    else port.receive(what);
  }

  private nextActivity(): number {
    const { machine } = this;
    if (!machine.on) return Infinity;
    return Math.max(machine.now, machine.idle ? machine.clock.nextEvent : 0) + this.offset;
  }

  private report(): void {
    this.options.beforeReport?.();
    this.granted = undefined;
    this.answerable = Infinity;
    this.flagged = false;
    const outbox = this.session?.outbox;
    outbox?.report(this.time, Math.min(this.nextActivity(), this.inbox.at(this.taken)?.time ?? Infinity));
    outbox?.flush();
  }
}
