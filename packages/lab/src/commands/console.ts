import { once } from "node:events";
import type { Command } from "commander";
import { findLab } from "../live/find-lab.ts";
import { unlessDown } from "./live-calls.ts";
import { progress, warn } from "./terminal.ts";

/** Ctrl-], since Ctrl-C belongs to the guest. */
const QUIT_KEY = 0x1d;
const REPLAYED_LINES = 10;
/** A shell asks this after each prompt. The terminal would answer a replayed one too, and that would be typed. */
const CURSOR_QUERY = "\x1b[6n";

function recentLines(past: Buffer): Buffer {
  const lines = past.toString("latin1").replaceAll(CURSOR_QUERY, "").split("\n");
  return Buffer.from(lines.slice(-REPLAYED_LINES).join("\n"), "latin1");
}

async function attach(name: string, machine: string): Promise<void> {
  const { stdin, stdout } = process;
  let isAttached = false;
  const call = findLab(name).open("console", { machine }, ({ bytes, lost }) => {
    const output = Buffer.from(bytes, "base64");
    if (!isAttached) listen();
    if (lost > 0) warn(`skipped ${lost} bytes that were read too slowly`);
    if (!stdout.write(isAttached ? output : recentLines(output))) call.waitFor(() => once(stdout, "drain"));
    isAttached = true;
  });
  function listen(): void {
    if (stdin.isTTY) {
      progress(`This is the console of ${machine}. Press Ctrl-] to leave it.`);
      stdin.setRawMode(true);
    }
    const endInput = (): void => call.send({ kind: "end" });
    stdin.on("end", endInput).on("error", endInput);
    stdin.on("data", (bytes: Buffer) => {
      const quit = stdin.isTTY ? bytes.indexOf(QUIT_KEY) : -1;
      call.send({ kind: "data", bytes: bytes.toString("base64", 0, quit < 0 ? bytes.length : quit) });
      if (quit >= 0) call.cancel();
    });
  }
  stdout.on("error", call.cancel);
  await unlessDown(
    call.result.finally(() => {
      if (stdin.isRaw) progress("");
      if (stdin.isRaw) stdin.setRawMode(false);
      stdin.destroy();
    }),
  );
}

export function addConsoleCommand(program: Command): void {
  program
    .command("console")
    .description("attach to a machine's serial console")
    .argument("<name>", "the lab's name")
    .argument("<machine>", "the machine")
    .addHelpText("after", "\nExample:\n  simlab console client-server client")
    .action(attach);
}
