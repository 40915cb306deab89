// A lab that is up has a folder $SIMLAB_STATE/labs/NAME, which holds ID.json and ID.socket.
// The folder appears whole through one rename, which fails while another lab's files are in it. Files are only ever
// removed by their own random ID. So of two launchers that want a name, one wins, and no lock can go stale.
import { randomBytes } from "node:crypto";
import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { quoted } from "@simlab/input";
import { z } from "zod";
import { BadInput, Failure, systemCause } from "../errors.ts";
import { name as nameSchema } from "../file/values.ts";
import { identify, isAlive } from "./process-identity.ts";

const OWNER_ONLY = 0o700;
const ID_BYTES = 4;

const processSchema = z.object({ pid: z.int().positive(), birth: z.string() });
const recordSchema = z.object({
  /** The lab file or checkpoint. */
  file: z.string(),
  outputFolder: z.string(),
  started: z.string(),
  launcher: processSchema,
  /** Nodes and the mediator. */
  children: z.array(processSchema),
  /** Why the lab ended by itself. */
  error: z.string().optional(),
});
export type RecordContent = z.infer<typeof recordSchema>;

/** Whoever can enter this folder controls the labs, so it is made private, and refused if it is someone else's. */
function labsFolder(): string {
  const { SIMLAB_STATE, XDG_STATE_HOME } = process.env;
  const folder = resolve(SIMLAB_STATE || join(XDG_STATE_HOME || join(homedir(), ".local/state"), "simlab"), "labs");
  try {
    mkdirSync(folder, { recursive: true, mode: OWNER_ONLY });
    const status = lstatSync(folder);
    if (!status.isDirectory() || status.uid !== process.getuid?.()) throw new Error("it is not a folder of your own");
    if ((status.mode & 0o777) !== OWNER_ONLY) chmodSync(folder, OWNER_ONLY);
    return folder;
  } catch (error) {
    throw new Failure(`cannot keep labs' records in ${folder}: ${systemCause(error)}. Set SIMLAB_STATE to another.`);
  }
}

function listing(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

function readContent(path: string): RecordContent | undefined {
  try {
    return recordSchema.parse(JSON.parse(readFileSync(path, "utf8")));
  } catch {
    return undefined;
  }
}

export class LabRecord {
  private constructor(
    readonly name: string,
    private readonly folder: string,
    private readonly id: string,
    /** Undefined if the record is damaged. */
    public content: RecordContent | undefined,
  ) {}

  static all(): LabRecord[] {
    const names = listing(labsFolder()).filter((name) => nameSchema.safeParse(name).success);
    return names.flatMap((name) => LabRecord.find(name) ?? []);
  }

  static find(name: string): LabRecord | undefined {
    if (!nameSchema.safeParse(name).success) {
      throw new BadInput(`${quoted(name)} is not a lab's name. "simlab ls" lists the labs that are up.`);
    }
    const folder = join(labsFolder(), name);
    const id = listing(folder)[0]?.split(".")[0];
    return id === undefined ? undefined : new LabRecord(name, folder, id, readContent(join(folder, `${id}.json`)));
  }

  /** Takes the name for this process, unless a record has it. */
  static claim(name: string, source: Pick<RecordContent, "file" | "outputFolder">): LabRecord | undefined {
    const id = randomBytes(ID_BYTES).toString("hex");
    const [draft, folder] = [`.${id}`, name].map((entry) => join(labsFolder(), entry));
    const content = { ...source, started: new Date().toISOString(), launcher: identify(process.pid), children: [] };
    try {
      mkdirSync(draft, { mode: OWNER_ONLY });
      writeFileSync(join(draft, `${id}.json`), JSON.stringify(content));
      renameSync(draft, folder);
      return new LabRecord(name, folder, id, content);
    } catch (error) {
      rmSync(draft, { recursive: true, force: true });
      if (["ENOTEMPTY", "EEXIST"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
      throw error;
    }
  }

  get socketPath(): string {
    return this.path("socket");
  }

  get hasLauncher(): boolean {
    return this.content !== undefined && isAlive(this.content.launcher);
  }

  /** The record as it is now, or as it was last if it has gone. */
  reread(): RecordContent | undefined {
    return readContent(this.path("json")) ?? this.content;
  }

  update(change: Partial<RecordContent>): void {
    this.content &&= { ...this.content, ...change };
    writeFileSync(this.path("new"), JSON.stringify(this.content));
    renameSync(this.path("new"), this.path("json"));
  }

  remove(): void {
    for (const file of listing(this.folder)) {
      if (file.split(".")[0] === this.id) rmSync(join(this.folder, file), { recursive: true, force: true });
    }
    try {
      rmdirSync(this.folder);
    } catch {
      // It has gone already, or another lab has taken the name.
    }
  }

  private path(extension: string): string {
    return join(this.folder, `${this.id}.${extension}`);
  }
}
