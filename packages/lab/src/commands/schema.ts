import type { Command } from "commander";
import { labJsonSchemaText } from "../tools/schema/json-schema.ts";
import { result } from "./terminal.ts";

export function addSchemaCommand(program: Command): void {
  program
    .command("schema")
    .description("print the JSON Schema of lab files, for editors")
    .addHelpText("after", "\nExample:\n  simlab schema > lab.schema.json")
    .action(() => result(labJsonSchemaText()));
}
