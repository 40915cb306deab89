import { streamedLines } from "@simlab/input";
import { locate } from "../shell/shell.ts";
import { openWorkbench } from "../workbench/index.ts";
import type { Workbench } from "../workbench/workbench.ts";
import { openConsole } from "./console.ts";
import { exitStatusOf, FAILURE, isExpected } from "./exit-status.ts";
import type { Options } from "./options.ts";
import { printLine } from "./standard-output.ts";
import { Terminal } from "./terminal.ts";

/** A line that fails is reported, and the shell goes on. If the lines are piped, the exit status tells of it. */
async function obey(bench: Workbench, terminal: Terminal | undefined): Promise<void> {
  let number = 0;
  for await (const line of terminal?.lines() ?? streamedLines(process.stdin)) {
    number++;
    try {
      await bench.shell.execute(line, printLine);
    } catch (error) {
      if (!isExpected(error)) throw error;
      process.stderr.write(`${((terminal ? error : locate(error, `stdin:${number}`)) as Error).message}\n`);
      if (!terminal) process.exitCode = exitStatusOf(error);
    }
    if (bench.ended) return;
  }
}

/** What a shortcut does once the script is over: the machine runs until it goes off, and has standard input. */
async function runToEnd(
  { current: { target, serialCables, settings }, shell }: Workbench,
  { gdb, web }: Options["shell"],
): Promise<void> {
  if (gdb !== undefined) process.stderr.write(`${await shell.run(["shell.gdb", gdb])}\n`);
  if (!target || shell.target.machine.isOff) return;
  const [cable] = serialCables;
  let quit = (): void => {};
  const ended = new Promise<void>((resolve) => {
    quit = resolve;
  });
  // With gdb or a page, a machine that has only stopped is there to be looked at, and will go on.
  target.onStop(() => ((gdb ?? web) === undefined || target.machine.isOff) && quit());
  if (cable.destination.kind === "stdio" && settings.windows.input) {
    const input = { write: (bytes: Uint8Array) => cable.write(bytes), backlog: () => cable.backlog };
    await openConsole(cable.destination, { ...input, quit });
  }
  if (gdb === undefined && !target.running) target.go();
  await ended;
  if (target.machine.stopReason) process.exitCode = FAILURE;
}

/** The automation shell, which ends the process. */
export async function runShell(options: Options): Promise<void> {
  const { script, gdb, web } = options.shell;
  const runsToEnd = options.shell.hasShortcut || gdb !== undefined;
  const bench = await openWorkbench(options, process.stdin.isTTY === true || web !== undefined);
  // A reader that has seen enough, such as `head`, ends the run.
  process.stdout.on("error", () => process.exit());
  const closePage = web === undefined ? undefined : await (await import("../panel/node-page.ts")).servePage(bench, web);
  const terminal = process.stdin.isTTY && !runsToEnd ? new Terminal(bench) : undefined;
  try {
    if (script !== undefined) await bench.shell.runScript(script, printLine);
    if (!bench.ended) {
      const work = runsToEnd ? runToEnd(bench, options.shell) : obey(bench, terminal);
      // The page outlasts piped commands, and a command on it can end the shell.
      const outlasts = web !== undefined && !runsToEnd && !terminal;
      await Promise.race([outlasts ? work.then(() => bench.whenEnded) : work, bench.whenEnded]);
    }
  } finally {
    await closePage?.();
    bench.end();
    // The callback comes once all earlier output has been written.
    await new Promise((resolve) => process.stdout.write("", resolve));
  }
  process.exit();
}
