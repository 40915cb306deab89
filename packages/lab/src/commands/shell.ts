import { createInterface } from "node:readline";
import type { Command } from "commander";
import { Failure, messageOf } from "../errors.ts";
import { findLab } from "../live/find-lab.ts";
import { progress, result } from "./terminal.ts";

const LEAVING = /^\s*(exit|quit)\s*$/i;

async function shell(name: string, machine: string, given: string[]): Promise<void> {
  const lab = findLab(name);
  const perform = async (line: string): Promise<void> => {
    const { text } = await lab.ask("command", { machine, line });
    if (text !== "") result(text.replace(/\n$/, ""));
  };
  // An empty line checks the machine before anything is typed.
  for (const line of given.length > 0 ? given : [""]) await perform(line);
  if (given.length > 0) return;

  const interactive = process.stdin.isTTY === true;
  const output = interactive ? process.stdout : undefined;
  const lines = createInterface({ input: process.stdin, output, prompt: `${machine}> `, crlfDelay: Infinity });
  let number = 0;
  try {
    lines.prompt();
    for await (const line of lines) {
      if (LEAVING.test(line)) break;
      number++;
      await perform(line).catch((error: unknown) => {
        if (!interactive) throw new Failure(`line ${number}: ${messageOf(error)}`);
        progress(messageOf(error));
      });
      if (interactive) lines.prompt();
    }
  } finally {
    lines.close();
    process.stdin.destroy();
  }
}

export function addShellCommand(program: Command): void {
  program
    .command("shell")
    .description("give automation commands to a machine's simulator, even while the lab is paused")
    .argument("<name>", "the lab's name")
    .argument("<machine>", "the machine")
    .argument("[lines...]", "command lines to run, instead of reading them from the input")
    .addHelpText("after", "\nExample:\n  simlab shell client-server client e1000.getMACAddress")
    .action(shell);
}
