import type { Command } from "commander";
import { messageOf } from "../errors.ts";
import { CHECKS } from "../tools/checks.ts";
import { counted, result, table } from "./terminal.ts";

async function doctor(): Promise<void> {
  const rows: string[][] = [];
  let failures = 0;
  for (const { name, isEssential, run } of CHECKS) {
    try {
      rows.push(["ok", name, await run()]);
    } catch (error) {
      rows.push([isEssential ? "FAILED" : "note", name, messageOf(error)]);
      if (isEssential) failures++;
    }
  }
  table(rows);
  result(failures > 0 ? `\nLabs cannot run: mend ${counted(failures, "failure")}.` : "\nNothing essential is missing.");
  process.exitCode = failures > 0 ? 1 : 0;
}

export function addDoctorCommand(program: Command): void {
  program
    .command("doctor")
    .description("say what this host lacks, and how to get it")
    .addHelpText("after", "\nExample:\n  simlab doctor")
    .action(doctor);
}
