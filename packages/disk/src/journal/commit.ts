/**
 * A commit first makes its journal durable beside the image, then writes to the image, and then removes that record.
 * Killed before the record exists, it has changed nothing. Killed later, it is finished by whoever opens the image.
 */
import { existsSync, realpathSync, rmSync } from "node:fs";
import { fingerprint, readBytes, SECTOR_BYTES } from "../contents.ts";
import { DiskError, onHost } from "../disk-error.ts";
import { syncFolderOf } from "../host-file.ts";
import type { Image } from "../images/image.ts";
import type { Journal } from "./journal.ts";
import { readJournalFile, writeJournalFile } from "./journal-file.ts";

function recordOf(imagePath: string): string {
  return `${onHost(`open ${imagePath}`, () => realpathSync(imagePath))}.commit`;
}

export function hasUnfinishedCommit(imagePath: string): boolean {
  return existsSync(imagePath) && existsSync(recordOf(imagePath));
}

export function discardUnfinishedCommit(imagePath: string): void {
  const record = recordOf(imagePath);
  onHost(`remove ${record}`, () => {
    rmSync(record, { force: true });
    syncFolderOf(record);
  });
}

export function commitJournal(image: Image, journal: Journal): void {
  image.allowWrites();
  image.checkUnchanged();
  image.checkFirstSector(readBytes(journal, 0, SECTOR_BYTES));
  // The record carries the fingerprint of the result, which is the same however much of it has reached the image.
  writeJournalFile(recordOf(image.path), journal, fingerprint(journal));
  apply(image, journal);
}

export function finishCommit(image: Image): void {
  let journal: Journal | undefined;
  try {
    image.allowWrites();
    journal = readJournalFile(recordOf(image.path), image, (expected, result) => fingerprint(result) === expected);
    apply(image, journal);
  } catch (error) {
    if (!(error instanceof DiskError)) throw error;
    throw new DiskError(
      `A commit to ${image.path} was cut short and cannot be finished. ${error.message} ` +
        `If you have replaced the image, remove ${recordOf(image.path)}.`,
    );
  } finally {
    journal?.clear();
  }
}

function apply(image: Image, journal: Journal): void {
  for (const { position, data } of journal.extents()) image.write(position, data);
  image.sync();
  discardUnfinishedCommit(image.path);
}
