import { MAX_FRAME_LENGTH, type Mac } from "@simlab/wire";
import { pickImpairments } from "../config/impairments.ts";
import type { LinkChange, PortStatus } from "../control/messages.ts";
import { Limits } from "../limits.ts";
import type { PortKind } from "../port.ts";
import type { Domain } from "../switch/domain.ts";
import type { DescribedPort, SwitchPort } from "../switch/switch-port.ts";
import type { Entry, Happening, Schedule } from "../time/schedule.ts";
import { impair, type Line, type LineState } from "./impair.ts";
import { seedRandom } from "./random.ts";
import type { SavedCable } from "./saved.ts";

/** What a frame in flight costs beyond its bytes, roughly. */
const FLIGHT_OVERHEAD = 400;

/** The client at the far end of a cable. */
export interface Endpoint {
  /** False if the client is too far behind to be given the frame. */
  deliver(frame: Uint8Array, time: number): boolean;
  setCarrier?(present: boolean, time: number): void;
  /** The cable is gone, or another client has taken it. */
  evict(cause: string): void;
}

export interface CableOptions {
  name: string;
  kind: PortKind;
  mac?: Mac;
  domain: Domain;
  schedule: Schedule;
  seed: number;
  /** Orders the frames that reach their switches at one time. */
  rank: number;
  minDelay: number;
}

/** A frame on its way to the switch. */
export class Flight implements Happening {
  constructor(
    readonly cable: Cable,
    readonly frame: Uint8Array,
  ) {}

  fire(): void {
    this.cable.land(this);
  }
}

/** The link between a client's adapter and its switch port: carrier, impairments and the frames in flight. */
export class Cable implements DescribedPort, Line {
  readonly name: string;
  readonly kind: PortKind;
  readonly mac: Mac | undefined;
  readonly domain: Domain;
  up = true;
  private readonly port: SwitchPort;
  private readonly schedule: Schedule;
  private readonly flights = new Map<Flight, Entry>();
  private line: LineState;
  private endpoint: Endpoint | undefined = undefined;
  private flightBytes = 0;
  private instant: boolean;

  constructor(private readonly options: CableOptions) {
    this.name = options.name;
    this.kind = options.kind;
    this.mac = options.mac;
    this.domain = options.domain;
    this.schedule = options.schedule;
    this.line = { impairments: {}, random: seedRandom(options.seed, options.name), busyUntil: 0, lastArrival: 0 };
    this.instant = options.minDelay === 0;
    this.port = this.domain.attach(this);
  }

  plug(endpoint: Endpoint): void {
    const previous = this.endpoint;
    this.endpoint = endpoint;
    previous?.evict(`another connection has taken ${this.name}`);
  }

  unplug(endpoint: Endpoint): void {
    if (this.endpoint !== endpoint) return;
    this.endpoint = undefined;
    this.domain.table.forget(this.port);
  }

  /** Takes a frame from the client. `time` is its lab time in lockstep; otherwise it is sent now. */
  send(frame: Uint8Array, time?: number): void {
    if (!this.up) this.drop("link-down");
    else if (this.instant && this.flightBytes === 0) this.port.send(frame);
    else if (frame.length > MAX_FRAME_LENGTH) this.drop("too-long");
    else impair(this.line, frame, time ?? this.schedule.now(), this.options.minDelay, this);
  }

  deliver(frame: Uint8Array): void {
    if (this.kind === "replay") return;
    if (!this.up) this.drop("link-down");
    else if (!this.endpoint) this.drop("unplugged");
    else if (!this.endpoint.deliver(frame, this.schedule.now())) this.drop("queue-full");
  }

  drop(cause: string): void {
    this.port.drop(cause);
  }

  hasRoomFor(frames: readonly Uint8Array[]): boolean {
    return (
      frames.reduce((bytes, frame) => bytes + frame.length + FLIGHT_OVERHEAD, this.flightBytes) <= Limits.inFlightBytes
    );
  }

  carry(frame: Uint8Array, arrival: number): void {
    if (this.flightBytes + frame.length + FLIGHT_OVERHEAD > Limits.inFlightBytes) {
      this.drop("delay-queue-full");
      return;
    }
    const flight = new Flight(this, frame);
    this.flights.set(flight, this.schedule.at(arrival, this.options.rank, flight));
    this.flightBytes += frame.length + FLIGHT_OVERHEAD;
  }

  land(flight: Flight): void {
    this.flights.delete(flight);
    this.flightBytes -= flight.frame.length + FLIGHT_OVERHEAD;
    if (this.up) this.port.send(flight.frame);
    else this.drop("link-down");
  }

  change(change: LinkChange): void {
    const merged = { ...this.line.impairments, ...pickImpairments(change) };
    const active = Object.entries(merged).filter(([, value]) => value !== 0);
    this.line.impairments = Object.fromEntries(active);
    this.instant = this.options.minDelay === 0 && active.length === 0;
    if (change.state === undefined || this.up === (change.state === "up")) return;
    this.up = !this.up;
    if (!this.up) this.domain.table.forget(this.port);
    this.endpoint?.setCarrier?.(this.up, this.schedule.now());
  }

  /** Leaves the switch, with whatever is in flight. */
  close(cause: string): void {
    for (const entry of this.flights.values()) entry.cancel();
    this.flights.clear();
    const { endpoint } = this;
    this.endpoint = undefined;
    this.port.detach();
    endpoint?.evict(cause);
  }

  describe(): Partial<PortStatus> {
    const { impairments } = this.line;
    const carrier = this.up && (this.endpoint !== undefined || this.kind === "replay");
    return { carrier, impairments: Object.keys(impairments).length > 0 ? impairments : undefined };
  }

  save(): SavedCable {
    const inFlight = [...this.flights].map(([{ frame }, { time }]) => ({
      arrival: time,
      bytes: Buffer.from(frame).toString("base64"),
    }));
    return { up: this.up, ...structuredClone(this.line), inFlight };
  }

  restore({ up, impairments, random, busyUntil, lastArrival, inFlight }: SavedCable): void {
    this.line = { impairments: {}, random, busyUntil, lastArrival };
    this.change({ ...impairments, state: up ? "up" : "down" });
    for (const { arrival, bytes } of inFlight) this.carry(new Uint8Array(Buffer.from(bytes, "base64")), arrival);
  }
}
