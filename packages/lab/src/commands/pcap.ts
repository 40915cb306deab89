import { once } from "node:events";
import {
  CaptureError,
  type CaptureRecord,
  compileFilter,
  FilterError,
  LINK_TYPE_ETHERNET,
  readCaptureFile,
  summarizeFrame,
} from "@simlab/wire";
import type { Command } from "commander";
import { SECOND } from "../duration.ts";
import { BadInput } from "../errors.ts";
import { warn } from "./terminal.ts";

function describe({ frame, linkType, originalLength, interfaceName }: CaptureRecord): string {
  const summary = linkType === LINK_TYPE_ETHERNET ? summarizeFrame(frame, originalLength) : `link type ${linkType}`;
  const source = interfaceName === undefined ? "" : `[${interfaceName.replace(/\p{Cc}/gu, "?")}] `;
  const cut = frame.length < originalLength ? ` (${frame.length} bytes captured)` : "";
  return `${String(originalLength).padStart(5)} ${source}${summary}${cut}`;
}

async function list(file: string, { filter }: { filter?: string }): Promise<void> {
  const matches = compileFilter(filter ?? "");
  let number = 0;
  let start: bigint | undefined;
  for (const record of readCaptureFile(file, warn)) {
    number++;
    start ??= record.nanoseconds;
    if (filter !== undefined && !(record.linkType === LINK_TYPE_ETHERNET && matches(record.frame))) continue;
    const seconds = (Number(record.nanoseconds - start) / SECOND).toFixed(6);
    const line = `${String(number).padStart(5)} ${seconds.padStart(11)} ${describe(record)}\n`;
    if (!process.stdout.write(line)) await once(process.stdout, "drain");
  }
}

export function addPcapCommand(program: Command): void {
  program
    .command("pcap")
    .description("list a capture's frames: number, seconds since the first, length and summary")
    .argument("<file>", "a pcap or pcapng file")
    .option("--filter <expression>", "only the frames that match this tcpdump-style filter")
    .addHelpText("after", '\nExample:\n  simlab pcap out/client-server/lan.pcap --filter "tcp port 80"')
    .action((file: string, flags: { filter?: string }) =>
      list(file, flags).catch((error: NodeJS.ErrnoException) => {
        if (error instanceof CaptureError || error instanceof FilterError) throw new BadInput(error.message);
        if (error.code !== "EPIPE") throw error;
      }),
    );
}
