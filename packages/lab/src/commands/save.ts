import { resolve } from "node:path";
import type { Command } from "commander";
import { findLab } from "../live/find-lab.ts";
import { result } from "./terminal.ts";

async function save(name: string, file: string): Promise<void> {
  await findLab(name).ask("save", { file: resolve(file) });
  result(`Saved ${name} to ${file}`);
}

export function addSaveCommand(program: Command): void {
  program
    .command("save")
    .description("write a whole lab into one checkpoint file, and leave it as it was")
    .argument("<name>", "the lab's name")
    .argument("<file>", "the file to write")
    .addHelpText("after", "\nExample:\n  simlab save client-server office.ckpt")
    .action(save);
}
