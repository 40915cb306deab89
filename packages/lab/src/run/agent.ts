// The launcher's end of the guest's /sbin/simlab-agent. docs/guests.md describes the protocol.
import { Failure } from "../errors.ts";

/** Linux allows 128 KiB in one argument. */
const MAXIMUM_COMMAND_BYTES = 120_000;
/** No line of the agent's is this long, so a guest that writes other things to the port costs no memory. */
const MAXIMUM_LINE_LENGTH = 4 << 20;

/** One shell word of printable ASCII that stands for any text. */
export function shellWord(text: string): string {
  const octal = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`;
  const bytes = Buffer.from(text).toString("latin1");
  return `$'${bytes.replace(/[^ -~]|['\\]/g, octal)}'`;
}

/** A command in a guest. */
export class Job {
  /** Undefined until it has ended. */
  exit: number | undefined;
  size = 0;
  private readonly chunks: Buffer[] = [];

  constructor(readonly id: number) {}

  /** Stdout and stderr so far. */
  get output(): Buffer {
    return Buffer.concat(this.chunks);
  }

  /** Returns the part that came after the command's end. */
  receive(bytes: Buffer): Buffer {
    const marker = `\0simlab job ${this.id} exited `;
    const start = bytes.indexOf(marker);
    const own = start < 0 ? bytes : bytes.subarray(0, start);
    this.chunks.push(own);
    this.size += own.length;
    if (start < 0) return Buffer.alloc(0);
    const end = bytes.indexOf(0, start + 1);
    this.exit = Number(bytes.toString("latin1", start + marker.length, end));
    return bytes.subarray(end + 1);
  }
}

export class Agent {
  isReady = false;
  private readonly jobs = new Map<number, Job>();
  private lastId = 0;
  private partialLine = "";

  /** `onBackground` gets what daemons write once the command that started them has ended. */
  constructor(
    private readonly send: (bytes: Buffer) => void,
    private readonly onBackground: (bytes: Buffer) => void,
  ) {}

  start(command: string): Job {
    if (Buffer.byteLength(command) > MAXIMUM_COMMAND_BYTES) {
      throw new Failure(`a command is longer than ${MAXIMUM_COMMAND_BYTES} bytes. Put it in a script under "files".`);
    }
    const job = new Job(++this.lastId);
    this.jobs.set(job.id, job);
    this.send(Buffer.from(`run ${job.id} ${shellWord(command)}\n`));
    return job;
  }

  /** Kills the job's process group. */
  stop(job: Job): void {
    this.send(Buffer.from(`stop ${job.id}\n`));
  }

  /** Takes what the guest wrote to the agent's port. */
  receive(bytes: Uint8Array): void {
    const lines = Buffer.from(bytes).toString("latin1").split("\n");
    lines[0] = this.partialLine + lines[0];
    this.partialLine = lines.pop() ?? "";
    if (this.partialLine.length > MAXIMUM_LINE_LENGTH) this.partialLine = "";
    for (const line of lines) this.handle(line);
  }

  private handle(line: string): void {
    const [verb, id, data] = line.split(" ");
    if (verb === "ready") this.isReady = true;
    if (verb !== "output" || data === undefined) return;
    const job = this.jobs.get(Number(id));
    const bytes = Buffer.from(data, "base64");
    const late = job ? job.receive(bytes) : bytes;
    if (job?.exit !== undefined) this.jobs.delete(job.id);
    if (late.length > 0) this.onBackground(late);
  }
}
