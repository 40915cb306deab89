import type { Commands } from "../command.ts";
import { sameName, synopsis } from "../command.ts";
import { findCommand, findModule } from "../registry.ts";
import type { Shell } from "../shell.ts";
import { UNSUPPORTED, UNSUPPORTED_FORMS } from "../unsupported.ts";

const cell = (text: string) => text.replaceAll("|", "\\|");
const codeList = (names: string[]) => names.map((name) => `\`${name}\``).join(", ");

function section(title: string, commands: Commands): string {
  const rows = Object.entries(commands).map(
    ([name, command]) =>
      `| \`${cell(synopsis(name, command))}\` | ${cell(command.summary).replaceAll("\\\\", "\\\\\\\\")} |`,
  );
  return [`## ${title}`, "", "| Command | Meaning |", "| --- | --- |", ...rows].join("\n");
}

/** The page docs/automation-commands.md, for a shell whose machine has every kind of device. */
export function reference(shell: Shell): string {
  const modules = shell.modules();
  const kinds = modules.filter(
    (module, at) =>
      Object.keys(module.commands).length && modules.findIndex(({ name }) => sameName(name, module.name)) === at,
  );
  const refused = UNSUPPORTED.flatMap(({ modules: names, commands, reason }) => {
    const present = findModule(modules, names.split(" ")[0])?.commands;
    const missing = commands?.split(" ").filter((name) => !findCommand(present ?? {}, name));
    if (missing?.length === 0) return [];
    return `| ${codeList(names.split(" "))} | ${missing ? codeList(missing) : present ? "All others" : "All"} | ${reason} |`;
  });
  for (const { module, form, reason } of Object.values(UNSUPPORTED_FORMS))
    refused.push(`| \`${module}\` | \`${cell(form)}\` | ${reason} |`);
  return `${[
    "# Automation commands",
    "`npm run reference` writes this page from the shell's registry. [automation.md](automation.md) explains the shell.\nEvery device also has `usage` and `ausage`.",
    section(
      "Without a device",
      shell.topLevel(() => {}),
    ),
    ...kinds.map(({ name, commands }) => section(name, commands)),
    "## SimNow's commands that are not supported",
    "Each fails, and gives the reason.",
    ["| Device | Commands | Reason |", "| --- | --- | --- |", ...refused].join("\n"),
  ].join("\n\n")}\n`;
}
