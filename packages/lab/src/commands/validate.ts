import type { Command } from "commander";
import { loadLab } from "../file/load.ts";
import { counted, result, warn } from "./terminal.ts";

function validate(file: string): void {
  const { machines, domains, steps } = loadLab(file, warn);
  const parts = [
    counted(machines.length, "machine"),
    counted(Object.keys(domains).length, "domain"),
    counted(steps.length, "step"),
  ];
  result(`${file} is valid: ${parts.join(", ")}`);
}

export function addValidateCommand(program: Command): void {
  program
    .command("validate")
    .description("check a lab file without starting anything")
    .argument("<lab>", "a lab file, a containerlab file or a Kathara folder")
    .addHelpText("after", "\nExample:\n  simlab validate topologies/routed.yaml")
    .action(validate);
}
