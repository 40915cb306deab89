import { mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { withScratchFolder } from "@simlab/debian";
import { BadInput, Failure, messageOf, systemCause } from "../errors.ts";
import { LogFile } from "../run/log-file.ts";
import type { LabSettings, RunningLab } from "../run/running-lab.ts";
import { Supervisor } from "../run/supervisor.ts";
import type { LabState } from "./api.ts";
import { type Handlers, WentDown } from "./call.ts";
import { type Host, handlersFor } from "./handlers.ts";
import { LiveLab } from "./live-lab.ts";
import { LabPage } from "./page.ts";
import { identify } from "./process-identity.ts";
import { LabRecord } from "./records.ts";
import { serveControl } from "./server.ts";
import { takeDown } from "./take-down.ts";

/** Where a lab comes from: a lab file or a checkpoint. */
export interface LabSource {
  name: string;
  file: string;
  /** Does the slow work that needs no process. `scratch` lasts as long as the lab. */
  prepare(scratch: string, settings: LabSettings): Promise<{ lab: RunningLab; start(): Promise<void> }>;
}

/** A record whose launcher is dead is cleared away. */
async function claimName({ name, file }: LabSource, outputFolder: string): Promise<LabRecord> {
  const earlier = LabRecord.find(name);
  if (earlier && !earlier.hasLauncher) await takeDown(earlier);
  const record = LabRecord.claim(name, { file: resolve(file), outputFolder: resolve(outputFolder) });
  if (record) return record;
  throw new Failure(`a lab named "${name}" is up already. End it with "simlab down ${name}", or use --name.`);
}

/** Keeps one lab up, and serves its control API from before the first process starts until after the last has ended. */
export class Launcher implements Host {
  readonly lab: Promise<LiveLab>;
  readonly page = new LabPage(() => this.handlers);
  private readonly handlers: Handlers;
  private readonly ending = new Supervisor();
  private cameUp = (_lab: LiveLab): void => {};
  private running: RunningLab | undefined;
  private live: LiveLab | undefined;

  constructor(
    private readonly source: LabSource,
    private readonly settings: LabSettings,
  ) {
    this.lab = new Promise((resolve) => {
      this.cameUp = resolve;
    });
    this.handlers = handlersFor(this);
  }

  get outputFolder(): string {
    return this.settings.outputFolder;
  }

  get status(): LabState {
    const { name } = this.source;
    const status = this.live?.status ?? {
      name,
      state: "starting",
      lockstep: false,
      time: 0,
      machines: [],
      domains: [],
    };
    return this.ending.failure ? { ...status, state: "stopping" } : status;
  }

  down(): void {
    const cause = new WentDown(`lab "${this.source.name}" has gone down`);
    this.ending.fail(cause);
    this.running?.supervisor.fail(cause);
  }

  /** Resolves once the lab has been taken down. Rejects if it never came up, or failed. */
  async serve(): Promise<void> {
    const { outputFolder } = this.settings;
    const record = await claimName(this.source, outputFolder);
    let close = async (_cause: Error): Promise<void> => {};
    let log: LogFile | undefined;
    const progress = (message: string): void => {
      log?.write(`${new Date().toISOString()} ${message}\n`);
      this.settings.progress(message);
    };
    // A detached launcher has no stderr.
    process.once("uncaughtExceptionMonitor", ({ stack }) => record.update({ error: `its launcher crashed: ${stack}` }));
    try {
      close = await serveControl(record.socketPath, this.handlers);
      log = openLog(outputFolder);
      await withScratchFolder((scratch) => this.keepUp(scratch, record, { ...this.settings, progress }));
    } catch (error) {
      this.ending.fail(error as Error);
    }
    const cause = this.ending.failure as Error;
    const hasFailed = !(cause instanceof WentDown);
    log?.write(`${new Date().toISOString()} ${messageOf(cause)}\n`);
    log?.close();
    await Promise.all([close(cause), this.page.close(cause)]);
    // Nobody may be watching a lab that fails after it has come up, so its record stays to tell.
    if (hasFailed && this.live) record.update({ error: messageOf(cause) });
    else record.remove();
    if (hasFailed || !this.live) throw cause;
  }

  /** Always rejects, with the cause of the lab's end. */
  private async keepUp(scratch: string, record: LabRecord, settings: LabSettings): Promise<void> {
    const { lab, start } = await this.ending.guard(this.source.prepare(scratch, settings));
    this.running = lab;
    const noteChildren = (): void => {
      const pids = [lab.network.pid, ...[...lab.machines.values()].map(({ node }) => node.pid)];
      record.update({ children: pids.flatMap((pid) => (pid === undefined ? [] : identify(pid))) });
    };
    try {
      const starting = start();
      await Promise.all([starting, Promise.resolve().then(noteChildren)]);
      noteChildren();
      this.live = new LiveLab(this.source.name, lab, settings.progress);
      this.cameUp(this.live);
      await lab.supervisor.guard(new Promise(() => {}));
    } catch (error) {
      this.ending.fail(error as Error);
      throw error;
    } finally {
      await lab.down();
    }
  }
}

function openLog(folder: string): LogFile {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new BadInput(`cannot write to ${folder}: ${systemCause(error)}. Choose another folder with --out.`);
  }
  // The lab is worth more than the launcher's own log.
  return new LogFile(join(folder, "launcher.log"), () => {});
}
