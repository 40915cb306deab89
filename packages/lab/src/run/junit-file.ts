import { existsSync, mkdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, parse } from "node:path";
import { BadInput, systemCause } from "../errors.ts";
import { overwritesLab } from "../file/overwriting.ts";
import { junitXml, type RunOutcome } from "./junit.ts";
import type { Report, StepReport } from "./report.ts";

const UNFINISHED = "simlab was ended before the run was over";

/** Follows a run, so that however that ends, even by SIGKILL, the file tells of it and not of an earlier one. */
export class JunitFile {
  private outcome: RunOutcome;
  /** A pipe can take only the final text. */
  private readonly isRewritable: boolean;

  constructor(
    private readonly path: string,
    labFile: string,
  ) {
    if (overwritesLab(path, labFile)) {
      throw new BadInput(`--junit would overwrite the lab file ${labFile}. Choose another name.`);
    }
    const own = existsSync(path) ? statSync(path) : undefined;
    this.isRewritable = !own || own.isFile() || own.isDirectory();
    const name = parse(labFile).name;
    this.outcome = { name, planned: [], firstStep: 0, steps: [], error: UNFINISHED, started: new Date(), seconds: 0 };
    this.plan({});
  }

  plan(change: Partial<Pick<RunOutcome, "name" | "planned" | "firstStep">>): void {
    this.outcome = { ...this.outcome, ...change };
    if (this.isRewritable) this.write();
  }

  finish({ error, steps, seed, deterministic }: Report): void {
    this.end(error, steps, { seed, deterministic });
  }

  end(error: string | undefined, steps: StepReport[] = [], properties?: RunOutcome["properties"]): void {
    const seconds = (Date.now() - this.outcome.started.getTime()) / 1000;
    this.outcome = { ...this.outcome, error, steps, properties, seconds };
    this.write();
  }

  private write(): void {
    try {
      mkdirSync(dirname(this.path), { recursive: true });
      writeFileSync(this.path, junitXml(this.outcome));
    } catch (error) {
      throw new BadInput(`cannot write ${this.path}: ${systemCause(error)}. Choose another file with --junit.`);
    }
  }
}
