import { randomBytes } from "node:crypto";
import { EventEmitter } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type Channel, dial, formatAddress, type MediatorAddress, parseConnectString, retryDelay } from "@simlab/wire";
import { type Folders, resolveDomain } from "../config/settings.ts";
import type { LabPlan, LabStatus, LinkChange, Methods, RunRequest, RunResult } from "../control/messages.ts";
import type { Service } from "../port.ts";
import { ControlConnection, type FrameWatcher } from "./connection.ts";
import { startJoinedCapture } from "./joined-capture.ts";
import { MediatorProcess } from "./process.ts";

const LAB_ID_BYTES = 12;
const INJECTED_FRAMES_PER_REQUEST = 256;
const WATCH_NUMBERS = 0x10000;

/** Either start a private mediator from this bundle, or join the one at `[scheme://]host[:port]`. */
export type MediatorSource = ({ executable: string } | { join: string }) & {
  /** What the mediator asks of its clients. */
  token?: string;
};

export interface MediatorEvents {
  /** Something for the user: a duplicate MAC, a capture that stopped, a shared mediator that went or came back. */
  warning: [message: string];
  /** What a private mediator writes to stderr. */
  log: [text: string];
  /** The mediator is gone for good, and not because of `close`. */
  lost: [description: string];
}

/** One lab's use of a mediator. Add listeners, call `open`, and give each adapter its `connectString`. */
export class MediatorClient extends EventEmitter<MediatorEvents> {
  /** Known only to this launcher and its nodes. On a shared mediator it keeps the lab's domains apart from all others. */
  readonly lab = randomBytes(LAB_ID_BYTES).toString("hex");
  /** The date at time 0 of the lab's clock, in seconds since 1970. */
  epoch = 0;
  private address: MediatorAddress = { scheme: "tcp", host: "127.0.0.1", port: 0, path: "" };
  private process: MediatorProcess | undefined;
  private connection: ControlConnection | undefined;
  private readonly closing = new AbortController();
  private readonly changes = new Map<string, LinkChange>();
  private readonly watches = new Map<number, { domain: string; watcher: FrameWatcher }>();
  private readonly captures: Service[] = [];
  private lastWatch = 0;
  private recovery: Promise<void> | undefined;

  constructor(private readonly source: MediatorSource) {
    super();
  }

  get pid(): number | undefined {
    return this.process?.pid;
  }

  /** Sets the lab up, captures and gateways included. Rejects with the cause, and then leaves nothing running. */
  async open(given: LabPlan, folders: Folders): Promise<void> {
    const settings = Object.entries(given.domains).map(
      ([name, config]) => [name, resolveDomain(name, config, folders)] as const,
    );
    try {
      if ("join" in this.source) {
        this.address = parseConnectString(this.source.join).address;
        const domains = Object.fromEntries(settings.map(([name, domain]) => [name, { ...domain, capture: undefined }]));
        await this.join({ ...given, domains });
        for (const [name, { capture }] of settings) {
          if (capture) this.captures.push(await startJoinedCapture(this, name, capture));
        }
      } else {
        this.process = new MediatorProcess(this.source.executable, this.source.token, (text) => this.emit("log", text));
        this.address.port = await this.configure(this.process.channel, {
          ...given,
          domains: Object.fromEntries(settings),
        });
      }
    } catch (error) {
      const description = await this.release();
      const crashed = description !== undefined && !description.includes("status 0");
      throw crashed ? new Error(description) : error;
    }
  }

  /** What a node's adapter connects to, to be in this domain of the lab. */
  connectString(domain: string): string {
    return `${this.process ? domain : `${this.lab}/${domain}`}@${this.location}`;
  }

  /** The mediator's address, without a domain. */
  get location(): string {
    return formatAddress(this.address);
  }

  async setLink(name: string, change: LinkChange): Promise<void> {
    await this.request("link", { name, change });
    this.changes.set(name, { ...this.changes.get(name), ...JSON.parse(JSON.stringify(change)) });
  }

  /** Sends each frame into the domain `delay` nanoseconds from now. Resolves once all are scheduled. */
  async inject(domain: string, frames: readonly { delay: number; bytes: Uint8Array }[]): Promise<void> {
    let start: number | undefined;
    for (let first = 0; first < frames.length; first += INJECTED_FRAMES_PER_REQUEST) {
      const batch = frames
        .slice(first, first + INJECTED_FRAMES_PER_REQUEST)
        .map(({ delay, bytes }) => ({ delay: Math.round(delay), bytes: Buffer.from(bytes).toString("base64") }));
      start = await this.request("inject", { domain, start, frames: batch });
    }
  }

  /** Passes every frame of the domain to `watcher`, until the function that it resolves to is called. */
  async watch(domain: string, watcher: FrameWatcher): Promise<() => Promise<void>> {
    do this.lastWatch = (this.lastWatch + 1) % WATCH_NUMBERS;
    while (this.watches.has(this.lastWatch));
    const watch = this.lastWatch;
    this.watches.set(watch, { domain, watcher });
    await this.request("watch", { domain, watch }).catch((error: Error) => {
      this.watches.delete(watch);
      throw error;
    });
    return async () => {
      // The reply follows the last frame. Without a connection there is nothing left to stop.
      await this.request("unwatch", { watch }).catch(() => {});
      this.watches.delete(watch);
    };
  }

  status(): Promise<LabStatus> {
    return this.request("status", {});
  }

  /** Lockstep only: lets the held lab run, and resolves when it is held again. */
  run(request: RunRequest): Promise<RunResult> {
    return this.request("run", request);
  }

  /** Lockstep only: ends the current `run` early, at whatever time the lab has reached. */
  async pause(): Promise<void> {
    await this.request("pause", {});
  }

  /** The network's state as JSON, for `LabPlan.restore`. A lab in lockstep must be held. */
  save(): Promise<unknown> {
    return this.request("save", {});
  }

  /** Lockstep only: if the connection has ended, resolves once `lost` has given the cause. */
  async whenLossIsKnown(): Promise<void> {
    await this.recovery;
  }

  /** Resolves when the captures are complete and a private mediator has exited. Never rejects. */
  async close(): Promise<void> {
    await this.release();
  }

  private async release(): Promise<string | undefined> {
    this.closing.abort();
    // The reply follows every frame that the mediator has captured so far.
    if (this.watches.size > 0) await this.status().catch(() => {});
    this.connection?.close();
    for (const capture of this.captures.splice(0)) await capture.close();
    return this.process?.ended();
  }

  private async request<Name extends keyof Methods>(
    method: Name,
    params: Methods[Name]["params"],
  ): Promise<Methods[Name]["result"]> {
    if (!this.connection) throw new Error("the lab is not connected to its mediator");
    return this.connection.request(method, params);
  }

  private async join(plan: LabPlan): Promise<void> {
    try {
      await this.configure(await dial(this.address, this.closing.signal), plan);
    } catch (error) {
      throw new Error(`cannot join the mediator at ${this.location}: ${(error as Error).message}`);
    }
  }

  /** Returns the port on which the mediator listens. */
  private async configure(channel: Channel, plan: LabPlan): Promise<number> {
    const token = "join" in this.source ? (this.source.token ?? process.env.SIMLAB_TOKEN) : undefined;
    let established = false;
    const connection = new ControlConnection(
      channel,
      { lab: this.lab, token },
      {
        notice: (notice) => notice.kind === "warning" && this.emit("warning", notice.message),
        watcher: (watch) => this.watches.get(watch)?.watcher,
        closed: (cause) => {
          if (established) this.recovery = this.recover(plan, cause);
        },
      },
    );
    this.connection = connection;
    try {
      // Sent together, so that no node gets in before the links are as they were.
      const [{ port, epoch }] = await Promise.all([
        connection.request("configure", { plan }),
        ...[...this.changes].map(([name, change]) => connection.request("link", { name, change })),
        ...[...this.watches].map(([watch, { domain }]) => connection.request("watch", { domain, watch })),
      ]);
      this.epoch = epoch;
      established = true;
      return port;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  /** A paced lab outlives a restart of its shared mediator: the launcher sets it up again, and the nodes come back. */
  private async recover(plan: LabPlan, cause: Error): Promise<void> {
    const { signal } = this.closing;
    if (signal.aborted) return;
    const loss = `lost the mediator at ${this.location}: ${cause.message}`;
    if (this.process || plan.lockstep) {
      this.emit("lost", (await this.process?.ended()) ?? loss);
      return;
    }
    this.emit("warning", `${loss}; trying again`);
    for (let failures = 0; !signal.aborted; failures++) {
      try {
        await sleep(retryDelay(failures), undefined, { signal });
        await this.join({ ...plan, restore: undefined });
        this.emit("warning", `joined the mediator at ${this.location} again`);
        return;
      } catch {
        // It is not back yet, or the lab is closing.
      }
    }
  }
}
