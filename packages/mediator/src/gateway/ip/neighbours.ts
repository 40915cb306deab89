import type { Mac } from "@simlab/wire";
import { type Clock, SECOND, type Timer } from "../../clock.ts";
import { Limit } from "../limits.ts";

const FRESH_TIME = 60 * SECOND;
const ASK_INTERVAL = SECOND;
const ASK_ATTEMPTS = 3;
const WAITING_FRAMES = 64;
const WAITING_ADDRESSES = 64;

export interface Neighbour {
  address: number;
  mac: Mac;
  /** When we last heard from it, or asked it again. */
  checked: number;
}

interface Question {
  frames: Uint8Array[];
  timer?: Timer;
}

export interface NeighbourLink {
  ask(address: number): void;
  send(frame: Uint8Array, mac: Mac): void;
  drop(cause: string): void;
}

/**
 * The gateway's ARP cache. It also learns from the source of every IP packet, so that replies to a machine behind a
 * lab's router go back through that router with no route configured.
 */
export class Neighbours {
  private readonly known = new Map<number, Neighbour>();
  private readonly questions = new Map<number, Question>();

  constructor(
    private readonly clock: Clock,
    private readonly link: NeighbourLink,
  ) {}

  learn(address: number, mac: Mac): void {
    const entry = this.known.get(address);
    if (entry) {
      entry.mac = mac;
      entry.checked = this.clock.now();
      return;
    }
    const [oldest] = this.known.keys();
    if (this.known.size >= Limit.neighbours) this.known.delete(oldest);
    this.known.set(address, { address, mac, checked: this.clock.now() });
    for (const frame of this.settle(address)) this.link.send(frame, mac);
  }

  /** Who was last seen with this address. */
  holder(address: number): Mac | undefined {
    return this.known.get(address)?.mac;
  }

  /** Sends the frame now, or a copy of it once the address is resolved. */
  send(frame: Uint8Array, address: number): void {
    const entry = this.known.get(address);
    if (!entry) {
      this.hold(frame, address);
      return;
    }
    this.link.send(frame, entry.mac);
    if (this.clock.now() - entry.checked > FRESH_TIME) {
      entry.checked = this.clock.now();
      this.link.ask(address);
    }
  }

  save(): Neighbour[] {
    return structuredClone([...this.known.values()]);
  }

  restore(neighbours: readonly Neighbour[]): void {
    this.known.clear();
    for (const neighbour of neighbours) this.known.set(neighbour.address, neighbour);
  }

  close(): void {
    for (const address of this.questions.keys()) this.settle(address);
  }

  private hold(frame: Uint8Array, address: number): void {
    const open = this.questions.get(address);
    if (open ? open.frames.length >= WAITING_FRAMES : this.questions.size >= WAITING_ADDRESSES) {
      this.link.drop("no-neighbour");
    } else if (open) {
      open.frames.push(Uint8Array.from(frame));
    } else {
      const question = { frames: [Uint8Array.from(frame)] };
      this.questions.set(address, question);
      this.ask(address, question, ASK_ATTEMPTS);
    }
  }

  private ask(address: number, question: Question, attemptsLeft: number): void {
    if (attemptsLeft === 0) {
      for (const _ of this.settle(address)) this.link.drop("no-neighbour");
      return;
    }
    question.timer = this.clock.after(ASK_INTERVAL, () => this.ask(address, question, attemptsLeft - 1));
    this.link.ask(address);
  }

  private settle(address: number): Uint8Array[] {
    const question = this.questions.get(address);
    this.questions.delete(address);
    question?.timer?.cancel();
    return question?.frames ?? [];
  }
}
