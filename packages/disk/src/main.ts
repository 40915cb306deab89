import { Command, CommanderError, Option } from "commander";
import { DiskError, HostFailure } from "./disk-error.ts";
import { commit, convert, create, erase, get, put } from "./tool/actions.ts";
import { inspect } from "./tool/inspect.ts";

const Exit = { success: 0, failure: 1, usage: 2 } as const;
/** SimNow's switches, in either case and after a slash, a hyphen or nothing. */
const SWITCHES: Readonly<Record<string, string>> = { n: "create", g: "get", p: "put", e: "erase", help: "help" };

const EXAMPLES: Readonly<Record<string, string>> = {
  create: "blank.hdd 8G",
  get: "/dev/sdX stick.img",
  put: "/dev/sdX stick.img",
  erase: "/dev/sdX",
  convert: "router.qcow2 router.img",
  commit: "router.img router.journal",
  inspect: "router.qcow2 --json",
};

const example = (name: string): string => `\nExample:\n  simlab-disktool ${name} ${EXAMPLES[name]}`;

function commandLine(): Command {
  const program = new Command("simlab-disktool").description("Creates, converts and inspects disk images");
  program.exitOverride().addHelpText("after", "\nSimNow's -N, -G, -P and -E stand for create, get, put and erase.");
  program.addHelpText("after", example("create"));
  const writing = (usage: string, description: string): Command =>
    program.command(usage).description(description).option("-y, --yes", "do not ask before destroying data");
  const format = new Option("--format <format>", "default: hdd for a name in .hdd, else raw").choices(["raw", "hdd"]);
  const journal = new Option("--journal <file>", "copy the image with this saved journal laid over it");

  writing("create <image> <size>", "make a blank image of so many sectors, or of a size like 8G")
    .addOption(format)
    .action(create);
  writing("get <device> <image> [size]", "copy a device into an image: all, so much, or to the end of partition 1-4")
    .addOption(format)
    .action(get);
  writing("put <device> <image>", "copy an image onto a device").addOption(journal).action(put);
  writing("erase <device>", "write zeros over a whole device").action(erase);
  writing("convert <source> <target>", "copy a raw, .hdd or qcow2 image into a raw or .hdd one")
    .addOption(format)
    .addOption(journal)
    .action(convert);
  writing("commit <image> <journal>", "write a saved journal into its image").action(commit);
  program
    .command("inspect <image>")
    .description("show an image's format, size and partitions")
    .option("--json", "as JSON")
    .action(inspect);
  for (const command of program.commands) command.addHelpText("after", example(command.name()));
  return program;
}

async function main(words: string[]): Promise<number> {
  const name = words[0]?.replace(/^[-/]/, "").toLowerCase();
  try {
    await commandLine().parseAsync(Object.hasOwn(SWITCHES, name) ? words.with(0, SWITCHES[name]) : words, {
      from: "user",
    });
    return Exit.success;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? Exit.success : Exit.usage;
    if (!(error instanceof DiskError)) throw error;
    process.stderr.write(`${error.message}\n`);
    return error instanceof HostFailure ? Exit.failure : Exit.usage;
  }
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on("error", () => {});
process.exitCode = await main(process.argv.slice(2));
