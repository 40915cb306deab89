import { isUtf8 } from "node:buffer";
import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export interface StepReport {
  ok: boolean;
  /** The command, or what else the step did. */
  title: string;
  /** Null for a step that concerns no one machine. */
  machine: string | null;
  /** Null if no command ran to its end. */
  exit: number | null;
  /** Stdout and stderr. */
  output: string;
  /** The exact bytes, if they are not valid UTF-8. */
  outputBase64?: string;
  error?: string;
  /** Host time. */
  seconds: number;
  labSeconds: number;
}

export interface Report {
  ok: boolean;
  name: string;
  seed: number;
  deterministic: boolean;
  /** Why it is not. */
  pacedBecause?: string;
  /** Why the run failed. */
  error?: string;
  /** The steps that ran. */
  steps: StepReport[];
  machines: Record<string, { instructions: number }>;
}

export const reportPath = (folder: string): string => join(folder, "report.json");

export function outputFields(bytes: Uint8Array = new Uint8Array()): Pick<StepReport, "output" | "outputBase64"> {
  const buffer = Buffer.from(bytes);
  return { output: buffer.toString(), ...(!isUtf8(buffer) && { outputBase64: buffer.toString("base64") }) };
}

export function writeReport(folder: string, report: Report): void {
  const partial = `${reportPath(folder)}.partial`;
  writeFileSync(partial, `${JSON.stringify(report, null, 2)}\n`);
  renameSync(partial, reportPath(folder));
}
