import { type ChildProcess, fork } from "node:child_process";
import { EventEmitter } from "node:events";
import type { SaveOptions } from "@simlab/machine";
import { installedPath } from "../installation.ts";
import type { PanelMethod, PanelParams, PanelResult } from "../panel/api.ts";
import {
  CONTROLLED_FLAG,
  type Cue,
  type LauncherMessage,
  type MachineDescription,
  type NodeMessage,
  type NodeRequest,
  type NodeStatus,
  type PauseCause,
  type SavedOrigin,
  type SerialPortNumber,
} from "./protocol.ts";

const STOP_GRACE_MILLISECONDS = 5000;
const KEPT_LOG_CHARACTERS = 4000;

export interface NodeExit {
  /** Whether `stop` or `kill` asked for it. */
  readonly expected: boolean;
  /** How the process ended, with the last of what it logged. */
  readonly description: string;
}

export interface NodeEvents {
  serial: [port: SerialPortNumber, bytes: Uint8Array, time: number];
  reset: [time: number];
  /** The machine boots anew: after a reset that does not halt it, a power cycle, or a command. */
  powerOn: [time: number];
  /** The machine is off and its time stands still. The process answers requests until `stop`. */
  powerOff: [time: number];
  /** The same, after a device has stopped the machine. The log says why. */
  stop: [time: number];
  /** `isPaused` has changed. */
  paused: [cause: PauseCause];
  /** What the process writes to stderr. */
  log: [text: string];
  exit: [exit: NodeExit];
}

interface PendingRequest {
  resolve(status: NodeStatus): void;
  reject(error: Error): void;
}

/** A `simlab-node` process, which ends by itself if this process dies. Add listeners, then call `start`. */
export class NodeProcess extends EventEmitter<NodeEvents> {
  readonly exited: Promise<NodeExit>;
  /** Whether a command or a debugger has stopped the machine. */
  isPaused = false;
  private readonly child: ChildProcess;
  private readonly pending = new Map<number, PendingRequest>();
  private lastOrder: Promise<unknown> = Promise.resolve();
  private nextId = 1;
  private log = "";
  private ending = false;
  private exit: NodeExit | undefined;

  /** `token` admits it to a mediator, in place of $SIMLAB_TOKEN. */
  constructor(token = process.env.SIMLAB_TOKEN) {
    super();
    // In a process group of its own, so that Ctrl-C reaches the launcher alone and it can end things in order.
    this.child = fork(installedPath("dist/simlab-node.js"), [CONTROLLED_FLAG], {
      env: { ...process.env, SIMLAB_TOKEN: token },
      execArgv: [],
      detached: true,
      serialization: "advanced",
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    this.child.on("message", (message) => this.handle(message as NodeMessage));
    this.child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      this.log = (this.log + text).slice(-KEPT_LOG_CHARACTERS);
      this.emit("log", text);
    });
    this.exited = new Promise((resolve) => {
      this.child.on("error", (error) => resolve(this.finish(`failed (${error.message})`)));
      this.child.on("close", (code, signal) =>
        resolve(this.finish(signal ? `was ended by ${signal}` : `exited with status ${code}`)),
      );
    });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** Builds the machine, connects its links and sets it running. Rejects with the cause if it cannot. */
  start(machine: MachineDescription): Promise<NodeStatus> {
    return this.request({ kind: "start", machine });
  }

  /** `start` in parts: `load`, then perhaps `bootAlone`, then `plugIn`. */
  load(machine: MachineDescription, from?: SavedOrigin): Promise<NodeStatus> {
    return this.request({ kind: "load", machine, from });
  }

  bootAlone(cues: readonly Cue[], limit: number): Promise<NodeStatus> {
    return this.request({ kind: "bootAlone", cues, limit });
  }

  plugIn(macs?: readonly string[]): Promise<NodeStatus> {
    return this.request({ kind: "plugIn", macs });
  }

  /** Writes a saved BSD. */
  save(file: string, options: SaveOptions): Promise<NodeStatus> {
    return this.request({ kind: "save", file, options });
  }

  /** Queues bytes for the guest. None is lost, however slowly it reads. A dead node shows in `exit`, not here. */
  write(port: SerialPortNumber, bytes: Uint8Array): void {
    this.order({ kind: "write", port, bytes });
  }

  setCues(cues: readonly Cue[]): void {
    this.order({ kind: "cues", cues });
  }

  setFrozen(frozen: boolean): void {
    this.order({ kind: frozen ? "freeze" : "thaw" });
  }

  /** Resolves when the node has carried out every call so far that gave no promise, or is dead. */
  settled(): Promise<unknown> {
    return this.lastOrder;
  }

  powerCycle(): Promise<NodeStatus> {
    return this.request({ kind: "powerCycle" });
  }

  status(): Promise<NodeStatus> {
    return this.request({ kind: "status" });
  }

  /** Runs a line of automation commands and gives its text, with no final newline. Rejects with the cause. */
  async command(line: string): Promise<string> {
    return (await this.request({ kind: "command", line })).output ?? "";
  }

  async panel<Name extends PanelMethod>(method: Name, params: PanelParams<Name>): Promise<PanelResult<Name>> {
    return (await this.request({ kind: "panel", method, params })).view as PanelResult<Name>;
  }

  /** Resolves when the machine's time reaches `time` or the machine goes off, after all earlier serial output. */
  alarm(time: number): Promise<NodeStatus> {
    return this.request({ kind: "alarm", time });
  }

  /** Ends the process, by force if need be, and gives its last status if it answered. Never rejects. */
  async stop(): Promise<NodeStatus | undefined> {
    this.ending = true;
    const force = setTimeout(() => this.kill(), STOP_GRACE_MILLISECONDS);
    const status = await this.request({ kind: "stop" }).catch(() => undefined);
    await this.exited;
    clearTimeout(force);
    return status;
  }

  kill(): void {
    this.ending = true;
    this.child.kill("SIGKILL");
  }

  private order(request: NodeRequest): void {
    this.lastOrder = this.request(request).catch(() => {});
  }

  private request(request: NodeRequest): Promise<NodeStatus> {
    return new Promise((resolve, reject) => {
      if (this.exit) return reject(new Error(this.exit.description));
      const message: LauncherMessage = { id: this.nextId++, request };
      this.pending.set(message.id, { resolve, reject });
      // A send fails only when the process is going, and then `finish` rejects the request with the cause.
      this.child.send(message, () => {});
    });
  }

  private handle(message: NodeMessage): void {
    if (message.kind === "serial") {
      this.emit("serial", message.port, message.bytes, message.time);
    } else if (message.kind === "paused") {
      this.isPaused = message.isPaused;
      this.emit("paused", message.cause);
    } else if (message.kind === "reply" || message.kind === "failure") {
      const request = this.pending.get(message.id);
      this.pending.delete(message.id);
      if (message.kind === "reply") request?.resolve(message.status);
      else request?.reject(new Error(message.message));
    } else {
      this.emit(message.kind, message.time);
    }
  }

  private finish(how: string): NodeExit {
    if (this.exit) return this.exit;
    const log = this.log.trim();
    this.exit = { expected: this.ending, description: `simlab-node ${how}${log ? `:\n${log}` : ""}` };
    for (const request of this.pending.values()) request.reject(new Error(this.exit.description));
    this.pending.clear();
    this.isPaused = false;
    this.emit("exit", this.exit);
    return this.exit;
  }
}
