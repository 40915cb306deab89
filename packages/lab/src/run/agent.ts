// The launcher's end of the guest's /sbin/simlab-agent. docs/guests.md describes the protocol.
import type { SavedHost } from "../checkpoint/saved-host.ts";
import { Failure } from "../errors.ts";
import { splitAtExit } from "./job-exit.ts";
import { StreamJob, type StreamListener } from "./stream-job.ts";

/** Linux allows 128 KiB in one argument. */
const MAXIMUM_COMMAND_BYTES = 120_000;
/** No line of the agent's is this long, so a guest that writes other things to the port costs no memory. */
const MAXIMUM_LINE_LENGTH = 4 << 20;

export const PERFORMED_OUTPUT = "/run/simlab/performed";

/** One shell word of printable ASCII that stands for any text. */
export function shellWord(text: string): string {
  const octal = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`;
  const bytes = Buffer.from(text).toString("latin1");
  return `$'${bytes.replace(/[^ -~]|['\\]/g, octal)}'`;
}

function commandWord(command: string): string {
  if (Buffer.byteLength(command) <= MAXIMUM_COMMAND_BYTES) return shellWord(command);
  throw new Failure(`a command is longer than ${MAXIMUM_COMMAND_BYTES} bytes. Put it in a script under "files".`);
}

/** A command in a guest. */
export class Job {
  /** Undefined until it has ended. */
  exit: number | undefined;
  /** Whether its guest has started anew, so that it will never end. */
  isLost = false;
  size = 0;
  private readonly chunks: Buffer[] = [];

  constructor(readonly id: number) {}

  /** Stdout and stderr so far. */
  get output(): Buffer {
    return Buffer.concat(this.chunks);
  }

  /** Returns the part that came after the command's end. */
  receive(bytes: Buffer): Buffer {
    const { own, exit, late } = splitAtExit(this.id, bytes);
    this.chunks.push(own);
    this.size += own.length;
    this.exit = exit;
    return late;
  }
}

export class Agent {
  isReady = false;
  private readonly jobs = new Map<number, Job>();
  private readonly streams = new Map<string, StreamJob>();
  private lastId = 0;
  private partialLine = "";

  /** `onBackground` gets what daemons write once the command that started them has ended. */
  constructor(
    private readonly send: (bytes: Buffer) => void,
    private readonly onBackground: (bytes: Buffer) => void,
  ) {}

  start(command: string): Job {
    return this.startJob("run", command);
  }

  /** Like `start`, but the output stays in the guest's `PERFORMED_OUTPUT`. That spares it a dozen processes. */
  perform(command: string): Job {
    return this.startJob("perform", command);
  }

  /** Starts a command whose input and output are passed on as they come. */
  stream(command: string, listener: StreamListener): StreamJob {
    const word = commandWord(command);
    const job = new StreamJob((line) => this.request(line), listener);
    this.streams.set(job.id, job);
    this.request(`run ${job.id} ${word} streams`);
    return job;
  }

  /** The guest is starting anew. */
  forget(): void {
    this.isReady = false;
    this.partialLine = "";
    for (const job of this.jobs.values()) job.isLost = true;
    this.jobs.clear();
    this.streams.clear();
  }

  /** Lets the job run on unwatched: what it writes from now on is background output. */
  leave(job: Job): void {
    this.jobs.delete(job.id);
  }

  /** Kills the job's process group. */
  stop(job: Job): void {
    this.request(`stop ${job.id}`);
  }

  /** Puts the bytes into the guest's /run/simlab/stored, before any later command starts. */
  store(bytes: Uint8Array): void {
    this.send(Buffer.concat([Buffer.from(`store ${bytes.length}\n`), bytes]));
  }

  /** Commands that still run are left out: after a restore, what they write is background output. */
  save(): SavedHost["agent"] {
    return {
      isReady: this.isReady,
      lastId: this.lastId,
      partialLine: this.partialLine,
      hasStreams: this.streams.size > 0,
    };
  }

  restore({ isReady, lastId, partialLine, hasStreams }: SavedHost["agent"]): void {
    this.isReady = isReady;
    this.lastId = lastId;
    this.partialLine = partialLine;
    // Streamed commands run on without their clients.
    if (hasStreams) this.request("abandon");
  }

  /** Takes what the guest wrote to the agent's port. */
  receive(bytes: Uint8Array): void {
    const lines = Buffer.from(bytes).toString("latin1").split("\n");
    lines[0] = this.partialLine + lines[0];
    this.partialLine = lines.pop() ?? "";
    if (this.partialLine.length > MAXIMUM_LINE_LENGTH) this.partialLine = "";
    for (const line of lines) this.handle(line);
  }

  private startJob(verb: string, command: string): Job {
    const word = commandWord(command);
    const job = new Job(++this.lastId);
    this.jobs.set(job.id, job);
    this.request(`${verb} ${job.id} ${word}`);
    return job;
  }

  private conclude(id: number, status: number): void {
    const job = this.jobs.get(id);
    if (job) job.exit = status;
    this.jobs.delete(id);
  }

  private request(line: string): void {
    this.send(Buffer.from(`${line}\n`));
  }

  private handle(line: string): void {
    const [verb, id, data] = line.split(" ");
    const stream = this.streams.get(id);
    if (verb === "ready") this.isReady = true;
    if (verb === "performed") this.conclude(Number(id), Number(data));
    if (verb === "hungry" && stream) stream.receiveHunger();
    else if (verb === "hungry" && /^\w+$/.test(id)) this.request(`close ${id}`);
    if ((verb !== "output" && verb !== "errors") || data === undefined) return;
    const job = stream ? undefined : this.jobs.get(Number(id));
    const bytes = Buffer.from(data, "base64");
    const late = stream?.receive(verb === "output" ? "stdout" : "stderr", bytes) ?? job?.receive(bytes) ?? bytes;
    if (job?.exit !== undefined) this.jobs.delete(job.id);
    if (stream?.hasEnded) this.streams.delete(id);
    if (late.length > 0) this.onBackground(late);
  }
}
