import { DiskError, type Journal, type WritableContents } from "@simlab/disk";
import { type Board, Saveable, type SavedRecord, SavedStateError, type SavedValue } from "@simlab/machine";

const activities = new WeakMap<Board, { read: number; written: number }>();

/** The bytes that a machine's drives have moved. It is for statistics, and is not saved. */
export function driveActivity(board: Board): { read: number; written: number } {
  const activity = activities.get(board) ?? { read: 0, written: 0 };
  activities.set(board, activity);
  return activity;
}

/** What is in a drive. A fault of the host's comes back as `false`, for the drive to report to its guest. */
export abstract class Medium extends Saveable {
  abstract readonly contents: WritableContents | undefined;
  private lastWarning = "";

  constructor(protected readonly board: Board) {
    super();
  }

  /** In bytes. Zero for an empty drive. */
  get size(): number {
    return this.contents?.size ?? 0;
  }

  read(position: number, target: Uint8Array): boolean {
    driveActivity(this.board).read += target.length;
    return position + target.length <= this.size && this.attempt(() => this.contents?.read(position, target));
  }

  write(position: number, source: Uint8Array): boolean {
    driveActivity(this.board).written += source.length;
    return position + source.length <= this.size && this.attempt(() => this.contents?.write(position, source));
  }

  flush(): boolean {
    return true;
  }

  protected attempt(operation: () => void): boolean {
    try {
      operation();
      return true;
    } catch (error) {
      if (!(error instanceof DiskError)) throw error;
      // A guest retries, and the user needs to hear of it only once.
      if (error.message !== this.lastWarning) this.board.warn(`${error.message} The guest gets an I/O error.`);
      this.lastWarning = error.message;
      return false;
    }
  }
}

export function saveExtents(journal: Journal | undefined): SavedValue {
  return Array.from(journal?.extents() ?? [], ({ position, data }) => ({ position, data }));
}

export function restoreExtents(journal: Journal, saved: SavedValue, path: string): void {
  if (!Array.isArray(saved)) throw new SavedStateError(path, "should be a list");
  journal.clear();
  for (const { position, data } of saved as SavedRecord[]) {
    const isPosition = typeof position === "number" && Number.isInteger(position) && position >= 0;
    if (!isPosition || !(data instanceof Uint8Array) || position + data.length > journal.size) {
      throw new SavedStateError(path, "has a write that lies outside the disk");
    }
    journal.write(position, data);
  }
}
