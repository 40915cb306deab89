import type { Command } from "commander";
import { findLab } from "../live/find-lab.ts";
import { result } from "./terminal.ts";

async function restart(name: string, machine: string): Promise<void> {
  await findLab(name).ask("restart", { machine });
  result(`${machine} has restarted`);
}

export function addRestartCommand(program: Command): void {
  program
    .command("restart")
    .description("turn a machine off and on again, and set it up as at first")
    .argument("<name>", "the lab's name")
    .argument("<machine>", "the machine")
    .addHelpText("after", "\nExample:\n  simlab restart client-server server")
    .action(restart);
}
