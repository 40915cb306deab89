import type { Command } from "commander";
import { notUp } from "../live/find-lab.ts";
import { LabRecord } from "../live/records.ts";
import { takeDown } from "../live/take-down.ts";
import { progress, result } from "./terminal.ts";

async function down(name: string): Promise<void> {
  const record = LabRecord.find(name);
  if (!record) return progress(notUp(name));
  await takeDown(record);
  result(`${name} is down`);
}

export function addDownCommand(program: Command): void {
  program
    .command("down")
    .description("end a lab, or whatever is left of it")
    .argument("<name>", "the lab's name")
    .addHelpText("after", "\nExample:\n  simlab down client-server")
    .action(down);
}
