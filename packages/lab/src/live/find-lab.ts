import { suggestion } from "@simlab/input";
import { Failure } from "../errors.ts";
import { LabClient } from "./client.ts";
import { LabRecord } from "./records.ts";

/** Why a record has no launcher. */
export function causeOfEnd({ content }: LabRecord): string {
  return content ? (content.error ?? "its launcher was killed") : "its record is damaged";
}

export function notUp(name: string): string {
  const names = LabRecord.all().map((record) => record.name);
  return `no lab named "${name}" is up.${suggestion(name, names)}`;
}

export function findLab(name: string): LabClient {
  const record = LabRecord.find(name);
  if (!record) throw new Failure(notUp(name));
  if (!record.hasLauncher) throw new Failure(`lab "${name}" has ended: ${causeOfEnd(record)}`);
  return new LabClient(name, record.socketPath);
}
