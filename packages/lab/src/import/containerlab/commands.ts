// What a node runs: its container's own command, those of its stages, and `exec`.
import { quoted } from "@simlab/input";
import { joinWords, splitWords } from "../../shell-words.ts";
import type { NodeContext } from "./host-inputs.ts";
import type { Value } from "./value.ts";

/** Commands that only keep a container from ending. */
const IDLING = /^((\/usr)?\/bin\/)?((ba|a|da)?sh( -[il]+)?|sleep \S+|tail -[fF] \/dev\/null)$/;
const PHASES = ["on-enter", "on-exit"];

function wordsOf(value: Value, { machine, conversion, expand }: NodeContext): string[] {
  const words = splitWords(expand(value.text()));
  if (!words) conversion.notes.fault(value.at, "this command ends inside quotes, or with a backslash.");
  // Any word may be a script, as after `sh -c`.
  else machine.scripts.push(words.join(" "), ...words.filter((word) => /\s/.test(word)));
  return words ?? [];
}

function run(value: Value, context: NodeContext): void {
  const words = wordsOf(value, context);
  if (words.length > 0) context.machine.start.push(joinWords(words));
}

function runMainCommand(imageCommands: string[], context: NodeContext): void {
  const { node, machine, conversion } = context;
  const given = [node.one("entrypoint"), node.one("cmd")].flatMap((value) => value ?? []);
  const words = given.flatMap((value) => wordsOf(value, context));
  if (words.length === 0) {
    machine.start.push(...imageCommands);
  } else if (words[0].startsWith("-") || /(^|\/)(init|systemd)$/.test(words[0])) {
    conversion.notes.lose(machine.name, given[0].at, quoted(words.join(" ")), "it needs the image's own program");
  } else if (!IDLING.test(words.join(" "))) {
    machine.start.push(`${joinWords(words)} &`);
  }
}

/** Older files list a stage's commands by phase, and newer ones give each command its phase. */
function stageCommands(exec: Value): { phase: string; command?: Value; isOnHost: boolean }[] {
  const lists: [string, Value][] = exec.isMapping ? [...exec.entries()] : [[PHASES[0], exec]];
  return lists.flatMap(([phase, list]) =>
    list.items().map((item) => {
      const keys = item.isMapping ? item.entries() : new Map([["command", item]]);
      const isOnHost = keys.get("target")?.text() === "host";
      return { phase: keys.get("phase")?.text() || phase, command: keys.get("command"), isOnHost };
    }),
  );
}

function runStage(stage: string, context: NodeContext): void {
  const { node, machine, conversion } = context;
  const lose = (at: number, what: string, reason?: string) => conversion.notes.lose(machine.name, at, what, reason);
  const settings = node.all("stages").flatMap((stages) => [...(stages.entries().get(stage)?.entries() ?? [])]);
  for (const [key, { keyAt }] of settings) {
    if (key !== "exec") lose(keyAt, quoted(key), "all machines start side by side");
  }
  const commands = settings.flatMap(([key, value]) => (key === "exec" ? stageCommands(value) : []));
  commands.sort((first, second) => PHASES.indexOf(first.phase) - PHASES.indexOf(second.phase));
  for (const { command, isOnHost } of commands) {
    if (!command) continue;
    if (isOnHost) lose(command.at, `the command ${quoted(command.text())}`, "a lab runs nothing on the host");
    else if (stage === "exit") lose(command.at, `the command ${quoted(command.text())}`, 'there is no stage "exit"');
    else run(command, context);
  }
}

export function convertCommands(imageCommands: string[], context: NodeContext): void {
  const { node, machine, conversion } = context;
  const delay = node.one("startup-delay");
  if (delay && !/^\d+$/.test(delay.text())) conversion.notes.fault(delay.at, '"startup-delay" is a number of seconds.');
  else if (delay && Number(delay.text()) > 0) machine.start.push(`sleep ${delay.text()}`);
  runMainCommand(imageCommands, context);
  for (const stage of ["create", "create-links", "configure"]) runStage(stage, context);
  for (const command of node.items("exec")) run(command, context);
  for (const stage of ["healthy", "exit"]) runStage(stage, context);
}
