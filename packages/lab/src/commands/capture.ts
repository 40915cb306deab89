import { once } from "node:events";
import { createWriteStream } from "node:fs";
import { extname } from "node:path";
import type { Writable } from "node:stream";
import { finished } from "node:stream/promises";
import { PcapEncoder, PcapngEncoder, summarizeFrame } from "@simlab/wire";
import { type Command, InvalidArgumentError } from "commander";
import { MICROSECOND, SECOND } from "../duration.ts";
import { Failure, systemCause } from "../errors.ts";
import type { Frame } from "../live/api.ts";
import { findLab } from "../live/find-lab.ts";
import { unlessDown } from "./live-calls.ts";
import { onSignal } from "./signals.ts";
import { counted, progress, warn } from "./terminal.ts";

const STANDARD_OUTPUT = "-";

interface CaptureFlags {
  write?: string;
  filter?: string;
  count?: number;
  /** Nothing but trouble goes to stderr. */
  quiet?: boolean;
}

interface Sink {
  stream: Writable;
  encode(frame: Frame): Uint8Array | string;
}

function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a whole number above 0.");
}

function listingLine({ time, from, bytes }: Frame): string {
  const frame = Buffer.from(bytes, "base64");
  return `${(time / SECOND).toFixed(6)} ${String(frame.length).padStart(5)} [${from}] ${summarizeFrame(frame)}\n`;
}

function openSink(file: string | undefined, epoch: number): Sink {
  if (file === undefined) return { stream: process.stdout, encode: listingLine };
  const stream = file === STANDARD_OUTPUT ? process.stdout : createWriteStream(file);
  const encoder = extname(file).toLowerCase() === ".pcapng" ? new PcapngEncoder() : new PcapEncoder();
  stream.write(encoder.header());
  const start = epoch * (SECOND / MICROSECOND);
  const encode = ({ bytes, time, from }: Frame): Uint8Array =>
    encoder.record(Buffer.from(bytes, "base64"), start + Math.floor(time / MICROSECOND), from);
  return { stream, encode };
}

export async function capture(name: string, domain: string, flags: CaptureFlags): Promise<void> {
  const { write, filter, count, quiet } = flags;
  const say = quiet ? () => {} : progress;
  let sink: Sink | undefined;
  let fault: NodeJS.ErrnoException | undefined;
  let frames = 0;
  // The file is opened only once the lab has agreed, so that a slip in the command leaves an earlier capture whole.
  const call = findLab(name).open("capture", { domain, filter }, (output) => {
    if (output.kind === "started") {
      sink = openSink(write, output.epoch);
      sink.stream.on("error", (error) => {
        fault ??= error;
        call.cancel();
      });
      say(`Capturing ${domain}`);
    } else if (sink && frames !== count) {
      const { stream, encode } = sink;
      if (output.lost > 0) warn(`missed ${counted(output.lost, "frame")}: the capture is read too slowly`);
      if (!stream.write(encode(output.frame))) call.waitFor(() => once(stream, "drain"));
      if (++frames === count) call.cancel();
    }
  });
  onSignal(call.cancel);
  try {
    await unlessDown(call.result);
  } finally {
    // A failure reaches the error listener too.
    if (sink && sink.stream !== process.stdout) await finished(sink.stream.end()).catch(() => {});
  }
  if (fault && fault.code !== "EPIPE") throw new Failure(`cannot write ${write ?? "the list"}: ${systemCause(fault)}`);
  say(`Captured ${counted(frames, "frame")}`);
}

export function addCaptureCommand(program: Command): void {
  program
    .command("capture")
    .description("list or record a domain's frames as they pass, until Ctrl-C")
    .argument("<name>", "the lab's name")
    .argument("<domain>", "the domain")
    .option("-w, --write <file>", "write pcap, or pcapng if the name ends in that; - is the standard output")
    .option("--filter <expression>", "only the frames that match this tcpdump-style filter")
    .option("-c, --count <n>", "end after this many frames", parseCount)
    .addHelpText("after", "\nExample:\n  simlab capture client-server lan -w - | wireshark -k -i -")
    .action(capture);
}
