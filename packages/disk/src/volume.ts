import { fingerprint, type WritableContents } from "./contents.ts";
import { DiskError } from "./disk-error.ts";
import { refuseSameFile } from "./host-paths.ts";
import type { Image } from "./images/image.ts";
import { commitJournal } from "./journal/commit.ts";
import { Journal } from "./journal/journal.ts";
import { readJournalFile, writeJournalFile } from "./journal/journal-file.ts";

/** An image as one machine sees it: through a journal of its own, unless that is turned off. */
export class Volume implements WritableContents {
  readonly size: number;
  journal: Journal;
  private journaled = true;
  private knownFingerprint: string | undefined;

  constructor(readonly image: Image) {
    this.size = image.size;
    this.journal = new Journal(image);
  }

  get journaling(): boolean {
    return this.journaled;
  }

  /** The image's, without the journal. The first call reads the whole image. */
  get fingerprint(): string {
    this.image.checkUnchanged();
    this.knownFingerprint ??= fingerprint(this.image);
    return this.knownFingerprint;
  }

  setJournaling(on: boolean): void {
    if (!on) {
      if (this.journal.bytes > 0) throw new DiskError("The journal holds changes. Commit or clear them first.");
      this.image.allowWrites();
    }
    this.journaled = on;
  }

  read(position: number, target: Uint8Array): void {
    this.journal.read(position, target);
  }

  skipBlank(position: number): number {
    return this.journal.skipBlank(position);
  }

  write(position: number, source: Uint8Array): void {
    if (!this.journaled) this.knownFingerprint = undefined;
    (this.journaled ? this.journal : this.image).write(position, source);
  }

  /** A journal does not outlast its process, so it has nothing to make durable. */
  flush(): void {
    if (!this.journaled) this.image.sync();
  }

  saveJournal(path: string): void {
    for (let image: Image | undefined = this.image; image; image = image.backing) refuseSameFile(image.path, path);
    writeJournalFile(path, this.journal, this.fingerprint);
  }

  /** Replaces the journal, or leaves it as it is if the file is refused. */
  loadJournal(path: string): void {
    if (!this.journaled) throw new DiskError("Journaling is off. Turn it on before loading a journal.");
    const loaded = readJournalFile(path, this.image, (expected) => expected === this.fingerprint);
    this.journal.clear();
    this.journal = loaded;
  }

  commit(): void {
    if (this.journal.bytes === 0) return;
    this.knownFingerprint = undefined;
    commitJournal(this.image, this.journal);
    this.journal.clear();
  }

  close(): void {
    this.journal.clear();
    this.image.close();
  }
}
