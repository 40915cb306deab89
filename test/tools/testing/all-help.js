// Loaded before an executable, this makes it print the help of each of its commands, as JSON, instead of running one.
import { writeFileSync } from "node:fs";
import { Command } from "commander";

function pages(command, name) {
  let help = "";
  command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
  const flags = command.options.flatMap(({ short, long }) => [short, long]);
  const below = command.commands.flatMap((inner) => pages(inner, `${name} ${inner.name()}`));
  return [{ name, help, flags: below.length === 0 ? flags : undefined }, ...below];
}

Command.prototype.parse = Command.prototype.parseAsync = function () {
  writeFileSync(1, JSON.stringify(pages(this, this.name())));
  process.exit();
};
