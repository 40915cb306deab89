import { type FrameFilter, LinkError } from "@simlab/wire";
import { Flight } from "../cable/cable.ts";
import { MICROSECOND, MILLISECOND } from "../clock.ts";
import type { LabStatus, RunResult } from "../control/messages.ts";
import type { LabClock } from "../time/lab-clock.ts";
import { type NodeLine, Participant } from "./participant.ts";

export const DEFAULT_WINDOW = 500 * MICROSECOND;
/** The most that one grant reaches past a node's next activity, so that a pause need not wait long for a busy node. */
const LONGEST_STRIDE = 100 * MILLISECOND;

export interface RunOptions {
  until: number;
  flags: boolean;
  breakOn?: FrameFilter;
}

interface Run extends RunOptions {
  /** Set when the run is to end early, for this reason, as soon as all nodes stand at one time. */
  ending?: "paused" | "break";
  /** Where all nodes are to meet, for an interruption or an early end. */
  meeting?: number;
  resolve(result: RunResult): void;
}

/**
 * Runs a lab in rounds (docs/link-protocol.md, "Lockstep"). Nothing that a node does takes effect elsewhere sooner than
 * one window later. So, once all nodes have reported, the network can run to one window past the earliest of them,
 * and each node to the next network event or one window past the earliest of the others.
 */
export class Coordinator {
  private readonly participants: Participant[];
  private readonly interruptions: (() => void)[] = [];
  private current: Run | undefined;
  private outstanding = 0;
  /** The least `next` of all nodes, kept up to date while the network runs. */
  private earliest = 0;
  /** The frame that the last break stopped in front of. */
  private brokenAt: Flight | undefined;
  private rounds = 0;
  private grants = 0;

  constructor(
    private readonly clock: LabClock,
    readonly window: number,
    nodes: readonly string[],
  ) {
    this.participants = nodes.map((name) => new Participant(name, window));
  }

  get running(): boolean {
    return this.current !== undefined;
  }

  /** A node joins, or takes the place of an earlier one of its name, at the time at which the lab is held. */
  join(name: string, line: NodeLine): Participant {
    const participant = this.participants.find((candidate) => candidate.name === name);
    if (!participant) throw new LinkError("invalid", `the lab has no node "${name}"`);
    if (this.current) throw new LinkError("unavailable", "a node can join only while the lab is held");
    participant.line?.evict(`another connection has joined as ${name}`);
    participant.line = line;
    participant.loss = undefined;
    participant.standAt(this.clock.now());
    return participant;
  }

  leave(participant: Participant, line: NodeLine, cause: string): void {
    if (participant.line !== line) return;
    participant.line = undefined;
    participant.loss = { cause, reported: false };
    if (this.current) this.current.ending ??= "paused";
    if (participant.granted === undefined) return;
    participant.granted = undefined;
    this.answered();
  }

  report(participant: Participant, time: number, next: number): void {
    participant.report(time, next);
    this.answered();
  }

  flag(participant: Participant, time: number): void {
    participant.act(time);
    participant.flag ??= time;
  }

  /** The node has been sent something that takes effect at `time`. */
  wake(participant: Participant, time: number): void {
    participant.unread = true;
    participant.next = Math.min(participant.next, Math.max(time, participant.time));
    this.earliest = Math.min(this.earliest, participant.next);
  }

  run(options: RunOptions): Promise<RunResult> {
    if (this.current) throw new Error("the lab is running already");
    const absent = this.participants.filter(({ line, loss }) => !line && !loss);
    if (absent.length > 0) throw new Error(`not all nodes have joined: ${absent.map(({ name }) => name).join(", ")}`);
    return new Promise((resolve) => {
      const ending = this.unreportedLoss() && "paused";
      this.current = { ...options, until: Math.max(options.until, this.clock.now()), ending, resolve };
      this.round(this.current);
    });
  }

  pause(): void {
    if (this.current) this.current.ending ??= "paused";
  }

  close(cause: string): void {
    for (const { line } of this.participants) line?.evict(cause);
  }

  /** Calls `action` at the first moment at which all nodes and the network stand at one time: at once if the lab is held. */
  whenAligned(action: () => void): void {
    if (this.current) this.interruptions.push(action);
    else action();
  }

  status(): LabStatus["lockstep"] {
    const waitingFor = this.participants.filter(({ granted, line, loss }) => granted !== undefined || !(line || loss));
    return {
      running: this.running,
      rounds: this.rounds,
      grants: this.grants,
      waitingFor: waitingFor.map(({ name }) => name),
    };
  }

  private answered(): void {
    if (--this.outstanding === 0 && this.current) this.round(this.current);
  }

  private round(run: Run): void {
    const nodes = this.participants.filter(({ line }) => line);
    for (;;) {
      if (run.ending || this.interruptions.length > 0) {
        run.meeting ??= nodes.reduce((latest, { time }) => Math.max(latest, time), this.clock.now());
      }
      const end = Math.min(run.until, run.flags ? this.firstFlag() + this.window : Infinity);
      const limit = this.runNetwork(run, nodes, Math.min(end, run.meeting ?? Infinity));
      this.grant(nodes, limit);
      if (this.outstanding > 0) return;
      this.clock.advanceTo(limit);
      // The launcher may now give any node something to do, so none counts as idle.
      for (const node of nodes) node.standAt(limit);
      for (const action of this.interruptions.splice(0)) action();
      run.meeting = undefined;
      if (run.ending || limit === end) break;
    }
    this.current = undefined;
    run.resolve(this.result(run));
  }

  /** Lets all happen in the network that no node can still precede. Returns `limit`, or the time of a break. */
  private runNetwork(run: Run, nodes: Participant[], limit: number): number {
    this.earliest = nodes.reduce((least, { next }) => Math.min(least, next), Infinity);
    for (let entry = this.clock.first; entry; entry = this.clock.first) {
      if (entry.time >= Math.min(limit, this.earliest + this.window)) break;
      const { happening } = entry;
      if (happening instanceof Flight && happening !== this.brokenAt && run.breakOn?.(happening.frame)) {
        this.brokenAt = happening;
        run.ending = "break";
        run.meeting = entry.time;
        return entry.time;
      }
      this.clock.fire(entry);
    }
    return limit;
  }

  private grant(nodes: Participant[], limit: number): void {
    const leader = nodes.find(({ next }) => next === this.earliest);
    const runnerUp = nodes.reduce((least, node) => (node === leader ? least : Math.min(least, node.next)), Infinity);
    const safe = Math.min(limit, this.clock.first?.time ?? Infinity);
    for (const node of nodes) {
      const others = node === leader ? runnerUp : this.earliest;
      const until = Math.max(node.time, Math.min(safe, others + this.window, node.next + LONGEST_STRIDE));
      // An idle node is left alone, however far it lags, until the lab is about to be held.
      if (node.next < until || (until === limit && (node.time < limit || node.unread))) {
        this.outstanding++;
        this.grants++;
        node.grant(until);
      }
    }
    if (this.outstanding > 0) this.rounds++;
  }

  private firstFlag(): number {
    return this.participants.reduce((least, { flag }) => Math.min(least, flag ?? Infinity), Infinity);
  }

  private unreportedLoss(): Participant | undefined {
    return this.participants.find(({ loss }) => loss && !loss.reported);
  }

  private result(run: Run): RunResult {
    const time = this.clock.now();
    const flags = this.participants.flatMap(({ name, flag }) =>
      flag === undefined ? [] : [{ node: name, time: flag }],
    );
    flags.sort((first, second) => first.time - second.time);
    for (const participant of this.participants) participant.flag = undefined;
    const gone = this.unreportedLoss();
    if (gone?.loss) {
      gone.loss.reported = true;
      return { time, reason: "lost", flags, lost: { node: gone.name, cause: gone.loss.cause } };
    }
    if (run.ending === "break" && this.brokenAt) {
      const { cable, frame } = this.brokenAt;
      const bytes = Buffer.from(frame).toString("base64");
      return { time, reason: "break", flags, frame: { domain: cable.domain.name, from: cable.name, bytes } };
    }
    return { time, reason: run.ending ?? (run.flags && flags.length > 0 ? "flag" : "time"), flags };
  }
}
