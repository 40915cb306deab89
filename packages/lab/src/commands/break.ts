import { summarizeFrame } from "@simlab/wire";
import type { Command } from "commander";
import { findLab } from "../live/find-lab.ts";
import { labTime } from "./live-calls.ts";
import { progress, result } from "./terminal.ts";

const BYTES_PER_LINE = 16;

/** In the form that text2pcap reads. */
function* hexLines(frame: Buffer): Generator<string> {
  for (let offset = 0; offset < frame.length; offset += BYTES_PER_LINE) {
    const bytes = frame.subarray(offset, offset + BYTES_PER_LINE);
    const hex = bytes.toString("hex").replace(/../g, "$& ");
    const text = bytes.toString("latin1").replace(/[^!-~]/g, ".");
    yield `${offset.toString(16).padStart(4, "0")}  ${hex.padEnd(3 * BYTES_PER_LINE)}  ${text}`;
  }
}

async function breakAt(name: string, words: string[], { resume }: { resume?: boolean }): Promise<void> {
  const call = findLab(name).open("break", { filter: words.join(" "), resume }, ({ paused }) => {
    progress(`Waiting for a matching frame${paused ? `, once "simlab resume ${name}" lets the lab go on` : ""}`);
  });
  const hit = await call.result;
  if (!hit) return;
  const { time, from, domain, bytes } = hit.frame;
  const frame = Buffer.from(bytes, "base64");
  const which = `this frame from ${from}`;
  result(
    hit.exact
      ? `${name} is paused at ${labTime(time)}, as ${which} is about to enter ${domain}:`
      : `${name} is paused shortly after ${which} entered ${domain}:`,
  );
  result(summarizeFrame(frame));
  for (const line of hexLines(frame)) result(line);
}

export function addBreakCommand(program: Command): void {
  program
    .command("break")
    .description("wait for a frame, pause the whole lab in front of it, and show it")
    .argument("<name>", "the lab's name")
    .argument("<filter...>", "a tcpdump-style filter")
    .option("--resume", "let a paused lab go on once the break is set, so that no frame slips by")
    .addHelpText("after", '\nExample:\n  simlab break client-server "tcp port 80"')
    .action(breakAt);
}
