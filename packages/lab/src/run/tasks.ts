// Runs the scripts that set machines up, and tells which of them failed.
import { MINUTE } from "../duration.ts";
import { Failure } from "../errors.ts";
import type { Machine } from "../lab.ts";
import { type Job, PERFORMED_OUTPUT } from "./agent.ts";
import type { LabClock } from "./clock.ts";
import { lastLines } from "./console.ts";
import type { RunningMachine } from "./machine.ts";

const TIMEOUT = MINUTE;
/** How long a lab waits, for all its machines together, when only optional tasks are left. */
const OPTIONAL_PATIENCE = MINUTE / 2;
const SHOWN_LINES = 20;
const TASK_MARKER = "\0simlab task\0";
const STATUS_MARKER = "\0simlab status ";

export interface Task {
  /** Completes "could not ...". */
  purpose: string;
  script: string;
  /** For when it never ends. */
  advice?: string;
  /** Its script is one command, whose failure is only a warning. */
  isOptional?: boolean;
}

export interface TaskOptions {
  clock: LabClock;
  warn(message: string): void;
  /** Fetch the output only after a failure. Not for optional tasks. */
  quiet?: boolean;
}

function scriptOf(tasks: Task[]): string {
  const print = (text: string): string => `printf '${text.replaceAll("\0", "\\0")}'`;
  const lines = tasks.flatMap(({ script, isOptional }) => [
    print(TASK_MARKER),
    isOptional ? `${script} || ${print(`${STATUS_MARKER}%d\0`)} $?` : script,
  ]);
  return ["set -e", ...lines].join("\n");
}

/** What each task has printed, up to the one that ran last. */
const outputsOf = (output: Buffer): string[] => output.toString().split(TASK_MARKER).slice(1);

function describe(machine: RunningMachine, { purpose }: Task, cause: string, output: string): string {
  const said = lastLines(Buffer.from(output), SHOWN_LINES);
  return `machine "${machine.definition.name}" could not ${purpose}: ${cause}\n${said}`.trimEnd();
}

function optionalFailures(machine: RunningMachine, tasks: Task[], output: Buffer): string[] {
  return outputsOf(output).flatMap((text, index) => {
    const [said, status] = text.split(STATUS_MARKER);
    if (status === undefined || !tasks[index]?.isOptional) return [];
    return describe(machine, tasks[index], `the exit status is ${Number.parseInt(status, 10)}.`, said);
  });
}

/** The optional task that is still under way, if the lab can do without it and all that follow. */
function dispensableTask(machine: RunningMachine, tasks: Task[], job: Job): Task | undefined {
  const left = tasks.slice(Math.max(0, outputsOf(job.output).length - 1));
  const isUnderWay = job.exit === undefined && !machine.isOff;
  return isUnderWay && left.every(({ isOptional }) => isOptional) ? left[0] : undefined;
}

/** Runs each machine's tasks in order, all machines side by side, and throws at the first that fails. */
export async function performTasks(
  machines: RunningMachine[],
  tasksOf: (machine: Machine) => Task[],
  { clock, warn, quiet = false }: TaskOptions,
): Promise<void> {
  const started = machines
    .map((machine) => ({ machine, tasks: tasksOf(machine.definition) }))
    .filter(({ tasks }) => tasks.length > 0)
    .map(({ machine, tasks }) => {
      const script = scriptOf(tasks);
      return { machine, tasks, job: quiet ? machine.agent.perform(script) : machine.agent.start(script) };
    });
  const patienceEnds = clock.now + OPTIONAL_PATIENCE;
  for (const { machine, tasks, job } of started) {
    if (tasks.at(-1)?.isOptional && clock.now < patienceEnds) {
      await clock.pass(patienceEnds - clock.now, { machine, until: () => job.exit !== undefined });
    }
    const lingering = dispensableTask(machine, tasks, job);
    if (lingering) {
      machine.agent.leave(job);
      optionalFailures(machine, tasks, job.output).forEach(warn);
      warn(`machine "${machine.definition.name}" is still trying to ${lingering.purpose}. The lab goes on meanwhile.`);
      continue;
    }
    const { exit, error, output: passedOn } = await machine.finish(job, TIMEOUT);
    optionalFailures(machine, tasks, passedOn).forEach(warn);
    if (exit === 0) continue;
    const output = quiet
      ? (await machine.finish(machine.agent.start(`cat ${PERFORMED_OUTPUT}`), TIMEOUT)).output
      : passedOn;
    const outputs = outputsOf(output);
    const task = tasks[Math.min(tasks.length, Math.max(1, outputs.length)) - 1];
    const cause = error === undefined ? `the exit status is ${exit}.` : `${error}. ${task.advice ?? ""}`;
    throw new Failure(describe(machine, task, cause, outputs.at(-1) ?? output.toString()));
  }
}
