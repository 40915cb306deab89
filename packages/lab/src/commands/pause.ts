import type { Command } from "commander";
import { findLab } from "../live/find-lab.ts";
import { labTime } from "./live-calls.ts";
import { result } from "./terminal.ts";

const METHODS = [
  { method: "pause", description: "freeze every machine of a lab", done: "is paused at" },
  { method: "resume", description: "let a paused lab go on", done: "runs on from" },
] as const;

export function addPauseCommands(program: Command): void {
  for (const { method, description, done } of METHODS) {
    program
      .command(method)
      .description(description)
      .argument("<name>", "the lab's name")
      .addHelpText("after", `\nExample:\n  simlab ${method} client-server`)
      .action(async (name: string) => {
        const { time } = await findLab(name).ask(method, {});
        result(`${name} ${done} ${labTime(time)}`);
      });
  }
}
