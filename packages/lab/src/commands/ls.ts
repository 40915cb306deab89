import type { Command } from "commander";
import { SECOND } from "../duration.ts";
import type { LabState, MachineState } from "../live/api.ts";
import { LabClient } from "../live/client.ts";
import { causeOfEnd } from "../live/find-lab.ts";
import { LabRecord } from "../live/records.ts";
import { result, table } from "./terminal.ts";

const PATIENCE_MILLISECONDS = 10_000;

interface Listing {
  name: string;
  state: LabState["state"] | "dead" | "unresponsive";
  error?: string;
  pid?: number;
  file?: string;
  outputFolder?: string;
  started?: string;
  lockstep?: boolean;
  labSeconds?: number;
  machines: MachineState[];
  domains: string[];
}

async function describe(record: LabRecord): Promise<Listing> {
  const { name, content } = record;
  const { file, outputFolder, started, launcher } = content ?? {};
  const recorded = { file, outputFolder, started, machines: [], domains: [] };
  if (!record.hasLauncher) return { name, state: "dead", error: causeOfEnd(record), ...recorded };
  const pid = launcher?.pid;
  const client = new LabClient(name, record.socketPath);
  const status = await client.ask("status", {}, PATIENCE_MILLISECONDS).catch(() => undefined);
  if (!status) return { name, state: "unresponsive", pid, ...recorded };
  const { state, lockstep, time, machines, domains } = status;
  return { name, state, pid, ...recorded, lockstep, labSeconds: time / SECOND, machines, domains };
}

function row({ name, state, labSeconds, machines, file = "" }: Listing): string[] {
  const running = machines.filter((machine) => machine.state === "running").length;
  const time = labSeconds === undefined ? "" : `${labSeconds.toFixed(1)} s`;
  return [name, state, machines.length > 0 ? `${running}/${machines.length}` : "", time, file];
}

function troubles({ name: lab, error, machines }: Listing): string[] {
  const others = machines.filter(({ state }) => state !== "running");
  const lines = [error ?? [], others.map(({ name, state, error }) => error ?? `machine "${name}" is ${state}`)];
  return lines.flat().map((text) => `${lab}: ${text.split("\n")[0]}`);
}

async function list({ json }: { json?: boolean }): Promise<void> {
  const labs = await Promise.all(LabRecord.all().map(describe));
  if (json) return result(JSON.stringify(labs, null, 2));
  table([["NAME", "STATE", "MACHINES", "LAB TIME", "FILE"], ...labs.map(row)]);
  for (const line of labs.flatMap(troubles)) result(line);
}

export function addLsCommand(program: Command): void {
  program
    .command("ls")
    .description("list the labs that are up, and machines that are in trouble")
    .option("--json", "give all details, as JSON")
    .addHelpText("after", "\nExample:\n  simlab ls --json")
    .action(list);
}
