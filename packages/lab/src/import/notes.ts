import { Problems } from "@simlab/input";

interface Note {
  at: number;
  owners: Set<string>;
  message(owners: string): string;
}

/** What an importer has to say about one file: its faults, and all that it changes or leaves behind. */
export class Notes {
  readonly problems: Problems;
  private readonly notes = new Map<string, Note>();
  private readonly said = new Set<string>();

  constructor(
    file: string,
    text: string,
    private readonly warn: (message: string) => void,
  ) {
    this.problems = new Problems(file, text);
  }

  /** Places are offsets into the text. */
  fault(at: number, message: string): undefined {
    this.problems.atOffset(at, message);
  }

  /** Said once, for the first place. */
  add(at: number, message: string): undefined {
    this.addFor("", at, () => message);
  }

  /** One note serves all the machines of which it says the same. */
  addFor(owner: string, at: number, message: (owners: string) => string): undefined {
    const note = this.notes.get(message("")) ?? { at, owners: new Set(), message };
    note.owners.add(owner);
    note.at = Math.min(note.at, at);
    this.notes.set(message(""), note);
  }

  lose(owner: string, at: number, what: string, reason?: string): undefined {
    this.addFor(owner, at, (owners) => `${what} of ${owners} is not carried over${reason ? `: ${reason}` : ""}.`);
  }

  /** For what the user must hear before the importer acts on it. */
  sayNow(at: number, message: string): void {
    this.problems.place(["note"], at, at);
    const line = `${this.problems.originOf(["note"])}: ${message}`;
    if (!this.said.has(line)) this.warn(line);
    this.said.add(line);
  }

  /** Says the rest in the order of the file, and returns all that was said. */
  sayAll(): string[] {
    const sorted = [...this.notes.values()].sort((first, second) => first.at - second.at);
    for (const { at, owners, message } of sorted) this.sayNow(at, message([...owners].join(", ")));
    return [...this.said];
  }
}
