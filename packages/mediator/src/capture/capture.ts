import { rmSync } from "node:fs";
import { extname } from "node:path";
import { type CaptureEncoder, compileFilter, type FrameFilter, PcapEncoder, PcapngEncoder } from "@simlab/wire";
import { type Clock, MICROSECOND, SECOND } from "../clock.ts";
import type { CaptureSettings } from "../config/settings.ts";
import type { Port, Service } from "../port.ts";
import { CaptureFile } from "./capture-file.ts";
import { parseSize } from "./options.ts";

/** A `Segment`, or a launcher's stand-in for one on a shared mediator. */
export interface CaptureSource {
  readonly clock: Pick<Clock, "now" | "epoch">;
  readonly log: { error(message: string): void };
  observe(observer: (frame: Uint8Array, from: Pick<Port, "name">) => void): () => void;
}

/** Records a domain's frames. Throws if the filter is faulty or the file cannot be created. */
export function startCapture(segment: CaptureSource, options: CaptureSettings): Service {
  return new Capture(segment, options);
}

interface Output {
  readonly encoder: CaptureEncoder;
  readonly file: CaptureFile;
  empty: boolean;
}

class Capture implements Service {
  private readonly matches: FrameFilter;
  private readonly largestFile: number;
  private readonly stopObserving: () => void;
  /** Undefined once the capture has ended. */
  private output: Output | undefined;
  private fileNumber = 0;
  private frames = 0;
  private failure: string | undefined;
  private flushPending = false;

  constructor(
    private readonly segment: CaptureSource,
    private readonly options: CaptureSettings,
  ) {
    this.matches = compileFilter(options.filter ?? "");
    this.largestFile = options.rotate === undefined ? Infinity : parseSize(options.rotate);
    try {
      this.output = this.open();
    } catch (error) {
      throw new Error(`cannot capture to ${options.file}: ${(error as Error).message}`, { cause: error });
    }
    this.stopObserving = segment.observe((frame, from) => this.observe(frame, from));
  }

  status(): unknown {
    return { file: this.path(this.fileNumber), frames: this.frames, stopped: this.failure };
  }

  close(): void {
    const { output } = this;
    this.output = undefined;
    if (!output) return;
    this.stopObserving();
    try {
      output.file.close();
    } catch (error) {
      this.fail(error);
    }
  }

  private observe(frame: Uint8Array, from: Pick<Port, "name">): void {
    if (!this.output || !this.matches(frame)) return;
    try {
      this.write(this.output, frame, from.name);
    } catch (error) {
      this.fail(error);
    }
  }

  private write(output: Output, frame: Uint8Array, port: string): void {
    const { clock } = this.segment;
    const microseconds = clock.epoch * (SECOND / MICROSECOND) + Math.floor(clock.now() / MICROSECOND);
    const record = output.encoder.record(frame, microseconds, port);
    if (!output.empty && output.file.size + record.length > this.largestFile) {
      this.write(this.rotate(output), frame, port);
      return;
    }
    output.empty = false;
    output.file.append(record);
    this.frames++;
    this.flushSoon();
  }

  /** One write for all the frames of a turn of the event loop. This is the host's affair, so it is not on the clock. */
  private flushSoon(): void {
    if (this.flushPending) return;
    this.flushPending = true;
    setImmediate(() => {
      this.flushPending = false;
      try {
        this.output?.file.flush();
      } catch (error) {
        this.fail(error);
      }
    });
  }

  private rotate(full: Output): Output {
    full.file.flush();
    this.fileNumber++;
    this.output = this.open();
    full.file.close();
    const expired = this.fileNumber - (this.options.keep ?? Infinity);
    if (expired >= 0) rmSync(this.path(expired), { force: true });
    return this.output;
  }

  private open(): Output {
    const encoder = extname(this.options.file).toLowerCase() === ".pcapng" ? new PcapngEncoder() : new PcapEncoder();
    return { encoder, file: new CaptureFile(this.path(this.fileNumber), encoder.header()), empty: true };
  }

  /** lan.pcap, lan.1.pcap, lan.2.pcap, ... */
  private path(fileNumber: number): string {
    const { file } = this.options;
    const extension = extname(file);
    return fileNumber === 0 ? file : `${file.slice(0, file.length - extension.length)}.${fileNumber}${extension}`;
  }

  private fail(error: unknown): void {
    if (this.failure !== undefined) return;
    this.failure = (error as Error).message;
    this.segment.log.error(`the capture to ${this.path(this.fileNumber)} has stopped: ${this.failure}`);
    this.close();
  }
}
