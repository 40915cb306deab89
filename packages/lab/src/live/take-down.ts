import { setTimeout as sleep } from "node:timers/promises";
import { Failure } from "../errors.ts";
import { LabClient } from "./client.ts";
import { isAlive, type ProcessIdentity, signalProcess } from "./process-identity.ts";
import type { LabRecord } from "./records.ts";

const ANSWER_MILLISECONDS = 3000;
/** A launcher gives its nodes 5 s, and then its mediator 5 s. */
const ORDERLY_MILLISECONDS = 20_000;
/** Orphans end by themselves, and a mediator completes its captures first. */
const ORPHAN_MILLISECONDS = 3000;
const KILL_MILLISECONDS = 20_000;
const POLL_MILLISECONDS = 20;

async function haveEnded(processes: ProcessIdentity[], patience: number): Promise<boolean> {
  const deadline = performance.now() + patience;
  while (processes.some(isAlive)) {
    if (performance.now() > deadline) return false;
    await sleep(POLL_MILLISECONDS);
  }
  return true;
}

async function end(processes: ProcessIdentity[], patience: number): Promise<void> {
  if (await haveEnded(processes, patience)) return;
  for (const process of processes) signalProcess(process, "SIGKILL");
  if (await haveEnded(processes, KILL_MILLISECONDS)) return;
  const survivors = processes.filter(isAlive).map(({ pid }) => pid);
  throw new Failure(`process ${survivors.join(", ")} has outlived SIGKILL`);
}

/** Ends whatever is left of a lab, in order if its launcher still can, and removes its record. */
export async function takeDown(record: LabRecord): Promise<void> {
  const launcher = record.content ? [record.content.launcher] : [];
  // A process that Ctrl-Z has stopped could not even notice that it should end.
  for (const process of [...launcher, ...(record.content?.children ?? [])]) signalProcess(process, "SIGCONT");
  try {
    await new LabClient(record.name, record.socketPath).ask("down", {}, ANSWER_MILLISECONDS);
  } catch {
    for (const process of launcher) signalProcess(process, "SIGTERM");
  }
  await end(launcher, ORDERLY_MILLISECONDS);
  await end(record.reread()?.children ?? [], ORPHAN_MILLISECONDS);
  record.remove();
}
