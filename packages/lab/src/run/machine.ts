import { join } from "node:path";
import type { Cue, MachineDescription, NodeProcess, SavedOrigin, WriteOptions } from "@simlab/node";
import { formatMac } from "@simlab/wire";
import { type MachineSetup, readHost, type SavedHost } from "../checkpoint/saved-host.ts";
import { formatDuration, SECOND } from "../duration.ts";
import { Failure, messageOf } from "../errors.ts";
import { MEBIBYTE } from "../file/values.ts";
import type { Machine } from "../lab.ts";
import { Agent, type Job } from "./agent.ts";
import type { LabClock, Watch } from "./clock.ts";
import { ConsoleBuffer, lastLines } from "./console.ts";
import { LogFile } from "./log-file.ts";
import type { Supervisor } from "./supervisor.ts";

export const CONSOLE_PORT = 1;
const AGENT_PORT = 2;
const SHOWN_CONSOLE_LINES = 30;
const MAXIMUM_OUTPUT_MEBIBYTES = 64;
const STOP_PATIENCE = 2 * SECOND;
/** What Linux prints last when it panics and has not been told to reset. */
const END_OF_PANIC = Buffer.from("---[ end Kernel panic");
const PANIC_CUE: Cue = { port: CONSOLE_PORT, bytes: END_OF_PANIC };
const AGENT_CUE: Cue = { port: AGENT_PORT, bytes: Buffer.from("\n") };
const READY_CUE: Cue = { port: AGENT_PORT, bytes: Buffer.from("ready\n") };
const SAVED_LOG_BYTES = 16 * MEBIBYTE;
/** How long a node that has left its lab gets to exit by itself, which says more about the cause. */
const EXIT_PATIENCE_MILLISECONDS = 2000;
const PANIC_LINE = /Kernel panic - not syncing: ([ -~]*)/;

/** There is either an exit status or the reason why there is none. */
export interface JobResult {
  exit?: number;
  error?: string;
  output: Buffer;
}

/** `fault` is a device's verdict, and `lost` is the death of the node. */
export type Trouble = "panic" | "reset" | "fault" | "lost";

/** One machine's node process, console and agent. It tells the supervisor when the guest or the process dies. */
export class RunningMachine {
  readonly console = new ConsoleBuffer();
  readonly agent: Agent;
  isOff = false;
  /** Whether it has booted anew, and has yet to be set up. */
  isFresh = false;
  setup: MachineSetup | undefined;
  instructions = 0;
  /** Replaced by a lab that outlives its machines. */
  onTrouble = (_trouble: Trouble, failure: Failure): void => this.supervisor.fail(failure);
  private cues = "";
  private hasCrashed = false;
  private readonly logs: Record<"console" | "background" | "node", LogFile>;

  constructor(
    readonly definition: Machine,
    readonly node: NodeProcess,
    outputFolder: string,
    private readonly clock: LabClock,
    private readonly supervisor: Supervisor,
  ) {
    const log = (kind: string): LogFile =>
      new LogFile(join(outputFolder, `${definition.name}.${kind}.log`), (failure) => supervisor.fail(failure));
    this.logs = { console: log("console"), background: log("background"), node: log("node") };
    this.logs.console.write("");
    this.agent = new Agent(
      (bytes) => clock.input(() => this.node.write(AGENT_PORT, bytes)),
      (bytes) => this.logs.background.write(bytes),
    );
    const crashed = (): void => {
      this.hasCrashed = true;
      clock.afterFlag(() => this.crash());
    };
    this.node.on("serial", (port, bytes) => {
      if (port === AGENT_PORT) return this.agent.receive(bytes);
      this.logs.console.write(bytes);
      this.console.append(bytes);
      if (this.console.recent(bytes.length + END_OF_PANIC.length).includes(END_OF_PANIC)) crashed();
    });
    this.node.on("log", (text) => this.logs.node.write(text));
    // A machine with firmware starts again, as installers and boot loaders expect.
    if (definition.boot === undefined) this.node.on("reset", crashed);
    this.node.on("powerOn", () => {
      this.agent.forget();
      // What a crashed kernel said must not count for the next one. Steps may still want what led to a reboot.
      if (definition.boot === undefined) this.console.clear();
      this.isOff = false;
      this.isFresh = this.setup?.needsAgent === true;
    });
    this.node.on("stop", () => this.report("fault", `was stopped: ${this.logs.node.path} says why`));
    this.node.on("powerOff", () => {
      this.isOff = true;
    });
    this.node.on("exit", ({ expected, description }) => {
      if (!expected) this.report("lost", `is gone: ${description}`);
    });
  }

  /** Powers the machine on with its cables in. */
  async start(description: MachineDescription): Promise<void> {
    await this.starting(this.node.start(description));
  }

  /** Boots the machine outside the lab and its time, until its agent is ready. `plugIn` follows. */
  async bootAlone(description: MachineDescription, timeout: number): Promise<void> {
    await this.starting(this.node.load(description));
    await this.starting(this.node.bootAlone([READY_CUE, PANIC_CUE], timeout));
    if (this.hasCrashed) throw this.failure(this.crashCause().what);
    this.requireAgent(timeout);
  }

  /** Takes on what `save` wrote. `plugIn` follows. If this rejects, the machine can still be started another way. */
  async restore(description: MachineDescription, from: SavedOrigin): Promise<void> {
    const { console, unread, background, isOff, isFresh, setup, agent } = await this.starting(readHost(from));
    await this.starting(this.node.load(description, from));
    this.logs.console.write(console);
    this.console.append(console);
    this.console.unreadCount = unread;
    if (background.length > 0) this.logs.background.write(background);
    this.isOff = isOff;
    this.isFresh = isFresh;
    this.setup = setup;
    this.agent.restore(agent);
  }

  /** `ownAddresses` replaces the stand-ins that the adapters had for a shared boot. */
  async plugIn({ ownAddresses }: { ownAddresses: boolean }): Promise<void> {
    await this.starting(this.node.plugIn(ownAddresses ? this.definition.nics.map(({ mac }) => formatMac(mac)) : []));
  }

  /** The machine must be still, and all its output here. */
  async save(file: string, options: WriteOptions): Promise<void> {
    const host: SavedHost = {
      console: this.logs.console.readBack(SAVED_LOG_BYTES),
      unread: this.console.unreadCount,
      background: this.logs.background.readBack(SAVED_LOG_BYTES),
      isOff: this.isOff,
      isFresh: this.isFresh,
      setup: this.setup,
      agent: this.agent.save(),
    };
    await this.node.save(file, { ...options, bootFiles: false, host });
  }

  /** The lab must be held. */
  async powerCycle(): Promise<void> {
    this.console.clear();
    await this.node.powerCycle();
  }

  type(bytes: Uint8Array): void {
    this.clock.input(() => this.node.write(CONSOLE_PORT, bytes));
  }

  /** Resolves when all that the guest has put out so far is here. A dead node is reported elsewhere. */
  async catchUp(): Promise<void> {
    await this.node.status().catch(() => {});
  }

  /** Has the node ask for a hold whenever one of the watches may have come true. */
  flagFor(watches: Watch[]): void {
    // Only a text's last byte is a cue, since its start may have come before the machine was saved and restored.
    const cues = watches.map(
      ({ consoleText }): Cue => (consoleText ? { port: CONSOLE_PORT, bytes: consoleText.subarray(-1) } : AGENT_CUE),
    );
    const summary = JSON.stringify(cues);
    if (summary !== this.cues) this.node.setCues([PANIC_CUE, ...cues]);
    this.cues = summary;
  }

  /** The mediator has lost the node, which can therefore never run again. */
  async abandon(cause: string): Promise<void> {
    const patience = setTimeout(() => {
      this.node.kill();
      this.report("lost", `is gone: the mediator lost it (${cause})`);
    }, EXIT_PATIENCE_MILLISECONDS);
    await this.node.exited;
    clearTimeout(patience);
  }

  async awaitAgent(timeout: number): Promise<void> {
    await this.clock.pass(timeout, { machine: this, until: () => this.agent.isReady });
    this.requireAgent(timeout);
  }

  /** Waits for a job to end, and kills it if it takes too long or says too much. */
  async finish(job: Job, timeout: number): Promise<JobResult> {
    const hasEnded = (): boolean => job.exit !== undefined;
    const isFlooding = (): boolean => job.size > MAXIMUM_OUTPUT_MEBIBYTES * MEBIBYTE;
    await this.clock.pass(timeout, { machine: this, until: () => hasEnded() || job.isLost || isFlooding() });
    if (hasEnded()) return { exit: job.exit, output: job.output };
    if (job.isLost) return { error: "the machine rebooted", output: job.output };
    if (this.isOff) return { error: "the machine is off", output: job.output };
    const error = isFlooding()
      ? `the output is larger than ${MAXIMUM_OUTPUT_MEBIBYTES} MiB`
      : `it timed out after ${formatDuration(timeout)} of lab time`;
    this.agent.stop(job);
    await this.clock.pass(STOP_PATIENCE, { machine: this, until: hasEnded });
    return { error, output: job.output };
  }

  /** `what` completes a sentence that starts with the machine's name. */
  failure(what: string): Failure {
    const recent = this.console.recent();
    const tail =
      recent.length === 0
        ? "Its console is empty."
        : `The last lines of ${this.logs.console.path}:\n${lastLines(recent, SHOWN_CONSOLE_LINES)}`;
    return new Failure(`machine "${this.definition.name}" ${what}\n${tail}`);
  }

  /** Never rejects. */
  async stop(): Promise<void> {
    this.instructions = (await this.node.stop())?.instructions ?? 0;
    for (const log of Object.values(this.logs)) log.close();
  }

  private requireAgent(timeout: number): void {
    if (this.agent.isReady) return;
    const cause = this.isOff ? "it went off" : `its agent did not answer within ${formatDuration(timeout)} of lab time`;
    throw this.failure(`never came up: ${cause}`);
  }

  private starting<Result>(work: Promise<Result>): Promise<Result> {
    return work.catch((error: unknown) => {
      throw new Failure(`machine "${this.definition.name}" cannot start: ${messageOf(error)}`);
    });
  }

  private crash(): void {
    const { trouble, what } = this.crashCause();
    this.report(trouble, what);
  }

  private crashCause(): { trouble: Trouble; what: string } {
    const panic = PANIC_LINE.exec(this.console.recent().toString("latin1"));
    return panic
      ? { trouble: "panic", what: `had a kernel panic: ${panic[1]}` }
      : { trouble: "reset", what: "reset itself" };
  }

  private report(trouble: Trouble, what: string): void {
    this.isOff = true;
    this.onTrouble(trouble, this.failure(what));
  }
}
