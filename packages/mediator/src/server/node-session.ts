import { LINK_VERSION, LinkError, type Message, MessageType, TIME_LENGTH, type Welcome } from "@simlab/wire";
import type { Endpoint } from "../cable/cable.ts";
import type { NodeHello } from "../control/schemas.ts";
import { Limits } from "../limits.ts";
import type { Coordinator } from "../lockstep/coordinator.ts";
import type { NodeLine, Participant } from "../lockstep/participant.ts";
import type { Seat } from "../mediator.ts";
import type { NativeConnection, Session } from "./native.ts";

const PROBE_SECONDS = 5;

/** A node's connection: its ports, and in lockstep its grants and reports. */
export class NodeSession implements Session, NodeLine {
  private readonly seats: Seat[] = [];
  private lockstep: { coordinator: Coordinator; participant: Participant } | undefined = undefined;
  private probe: NodeJS.Timeout | undefined;
  private silentSeconds = 0;
  private overflowed = false;

  constructor(
    private readonly connection: NativeConnection,
    hello: NodeHello,
  ) {
    try {
      connection.outbox.json(MessageType.welcome, this.admit(hello));
    } catch (error) {
      this.closed((error as Error).message);
      throw error;
    }
  }

  handle(message: Message): void {
    const { lockstep } = this;
    if (message.type === MessageType.frame) {
      const seat = this.seats[message.port];
      if (!seat) throw new LinkError("protocol", `there is no port ${message.port}`);
      if (lockstep) lockstep.participant.act(message.time());
      seat.cable.send(message.rest(TIME_LENGTH), lockstep && message.time());
    } else if (message.type === MessageType.report) {
      lockstep?.coordinator.report(lockstep.participant, message.time(), message.time(TIME_LENGTH));
    } else if (message.type === MessageType.flag) {
      lockstep?.coordinator.flag(lockstep.participant, message.time());
    }
  }

  grant(until: number): void {
    this.connection.outbox.timed(MessageType.grant, 0, until);
    this.connection.outbox.flush();
  }

  evict(cause: string): void {
    this.connection.dismiss("unavailable", cause);
  }

  closed(cause: string): void {
    clearInterval(this.probe);
    for (const seat of this.seats) {
      seat.cable.domain.log.info({ port: seat.cable.name, cause }, "a port has left");
      seat.leave();
    }
    this.lockstep?.coordinator.leave(this.lockstep.participant, this, cause);
  }

  private admit(hello: NodeHello): Welcome {
    const { context, visit } = this.connection;
    const lab = hello.lockstep && context.mediator.lab(hello.lockstep.lab);
    if (hello.lockstep) {
      if (!lab?.coordinator) throw new LinkError("invalid", "its lab does not run in lockstep");
      const participant = lab.coordinator.join(hello.lockstep.node, this);
      this.lockstep = { coordinator: lab.coordinator, participant };
      this.probe = setInterval(() => this.checkAlive(participant), PROBE_SECONDS * 1000).unref();
    }
    const names = hello.ports.flatMap(({ name }) => name ?? []);
    if (new Set(names).size < names.length) throw new LinkError("invalid", "two of its ports have the same name");
    for (const [index, { domain, mac, name = visit.peer }] of hello.ports.entries()) {
      const seat = context.mediator.admit({ domain, mac, name, kind: "native" }, this.endpoint(index), lab);
      this.seats.push(seat);
      seat.cable.domain.log.info({ port: seat.cable.name, peer: visit.peer }, "a port has joined");
    }
    return {
      version: Math.min(hello.version, LINK_VERSION),
      ports: this.seats.map(({ cable }) => ({ domain: cable.domain.name, carrier: cable.up })),
      warnings: this.seats.flatMap(({ warnings }) => warnings),
      lockstep: this.lockstep && { time: this.lockstep.participant.time, window: this.lockstep.coordinator.window },
    };
  }

  private endpoint(port: number): Endpoint {
    const { outbox } = this.connection;
    const { lockstep } = this;
    // In lockstep a node reads all that it is sent before the lab goes on, and the host's speed must cost it no frame.
    const limit = lockstep ? Limits.lockstepBacklogBytes : Limits.clientBacklogBytes;
    const overflow = (): false => {
      // Its lab would go on with a frame missing. The coordinator is in mid-round, so the node goes afterwards.
      if (lockstep && !this.overflowed) setImmediate(() => this.evict("it does not read its frames"));
      this.overflowed = true;
      return false;
    };
    return {
      deliver(frame, time) {
        if (outbox.backlog + frame.length > limit) return overflow();
        outbox.frame(port, time, frame);
        lockstep?.coordinator.wake(lockstep.participant, time);
        return true;
      },
      setCarrier(present, time) {
        outbox.timed(MessageType.carrier, port, time, Uint8Array.of(Number(present)));
        lockstep?.coordinator.wake(lockstep.participant, time);
      },
      evict: (cause) => this.evict(cause),
    };
  }

  private checkAlive(participant: Participant): void {
    const { connection } = this;
    this.silentSeconds = connection.heard || participant.granted === undefined ? 0 : this.silentSeconds + PROBE_SECONDS;
    connection.heard = false;
    if (this.silentSeconds >= Limits.silentNodeSeconds)
      this.evict(`it gave no sign of life for ${this.silentSeconds} s`);
    else if (this.silentSeconds > 0) connection.outbox.empty(MessageType.ping);
  }
}
