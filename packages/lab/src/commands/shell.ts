import { createInterface } from "node:readline";
import { Failure, messageOf, streamedLines } from "@simlab/input";
import { joinWords } from "@simlab/node";
import type { Command } from "commander";
import { findLab } from "../live/find-lab.ts";
import { progress, result } from "./terminal.ts";

const LEAVING = /^\s*(exit|quit)\s*$/i;

type Perform = (line: string) => Promise<void>;

async function converse(machine: string, perform: Perform): Promise<void> {
  const lines = createInterface({ input: process.stdin, output: process.stdout, prompt: `${machine}> ` });
  lines.prompt();
  for await (const line of lines) {
    if (LEAVING.test(line)) break;
    await perform(line).catch((error: unknown) => progress(messageOf(error)));
    lines.prompt();
  }
  lines.close();
  process.stdin.destroy();
}

async function obeyPipe(perform: Perform): Promise<void> {
  let number = 0;
  for await (const line of streamedLines(process.stdin)) {
    if (LEAVING.test(line)) break;
    number++;
    await perform(line).catch((error: unknown) => {
      throw new Failure(`line ${number}: ${messageOf(error)}`);
    });
  }
}

async function shell(name: string, machine: string, words: string[]): Promise<void> {
  const lab = findLab(name);
  const perform: Perform = async (line) => {
    const { text } = await lab.ask("command", { machine, line });
    if (text !== "") result(text.replace(/\n$/, ""));
  };
  // With no words the line is empty, which checks the machine before anything is typed.
  await perform(words.length === 1 ? words[0] : joinWords(words));
  if (words.length === 0) await (process.stdin.isTTY ? converse(machine, perform) : obeyPipe(perform));
}

export function addShellCommand(program: Command): void {
  program
    .command("shell")
    .description("give automation commands to a machine's simulator, even while the lab is paused")
    .argument("<name>", "the lab's name")
    .argument("<machine>", "the machine")
    .argument("[command...]", "a command and its arguments, or one whole line (default: read lines from the input)")
    .addHelpText("after", "\nExample:\n  simlab shell client-server client e1000.getMACAddress")
    .action(shell);
}
