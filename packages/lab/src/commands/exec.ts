import { once } from "node:events";
import type { Command } from "commander";
import { findLab } from "../live/find-lab.ts";
import { joinWords } from "../shell-words.ts";
import { signalStatus } from "./signals.ts";

/** One word is a shell command line. Several are a program and its arguments, which reach it as they are. */
function commandLine(words: string[]): string {
  return words.length === 1 ? words[0] : joinWords(words);
}

async function exec(name: string, machine: string, words: string[], flags: { stdin: boolean }): Promise<void> {
  const { stdin } = process;
  const call = findLab(name).open("exec", { machine, command: commandLine(words) }, (output) => {
    if (output.kind !== "hungry") {
      const stream = process[output.kind];
      if (!stream.write(Buffer.from(output.bytes, "base64"))) call.waitFor(() => once(stream, "drain"));
    } else if (flags.stdin) {
      stdin.resume();
    }
  });
  const endInput = (): void => call.send({ kind: "end" });
  if (flags.stdin) {
    stdin.pause().on("end", endInput).on("error", endInput);
    stdin.on("data", (bytes: Buffer) => {
      stdin.pause();
      call.send({ kind: "data", bytes: bytes.toString("base64") });
    });
  } else {
    endInput();
  }

  // However this process ends, the launcher sees it hang up and kills the command.
  for (const stream of [process.stdout, process.stderr])
    stream.on("error", () => process.exit(signalStatus("SIGPIPE")));
  process.once("SIGINT", () => call.send({ kind: "interrupt" }));
  const ending = await call.result.finally(() => stdin.destroy());
  process.exitCode = ending?.exit;
}

export function addExecCommand(program: Command): void {
  program
    .command("exec")
    .description("run a command in a guest, with this command's input, output and exit status")
    .argument("<name>", "the lab's name")
    .argument("<machine>", "the machine")
    .argument("<command...>", "a program and its arguments, or one shell command line")
    .option("-n, --no-stdin", "give the command no input")
    .addHelpText("after", "\nExample:\n  simlab exec client-server client -- ping -c 3 192.168.0.2")
    .action(exec);
}
