import { existsSync } from "node:fs";
import { basename, resolve } from "node:path";
import { DiskError, type Image, openImage, Volume } from "@simlab/disk";
import { InputError, restoreField, type SavedRecord, type SavedValue } from "@simlab/machine";
import { asInputError } from "../command-parts.ts";
import { Medium, restoreExtents, saveExtents } from "./medium.ts";

/** SimNow's names for the ways to read an image. */
export const IMAGE_TYPES = { auto: undefined, raw: "raw", id: "hdd" } as const;
export type ImageType = keyof typeof IMAGE_TYPES;

/** An image file and its journal. The saved form holds the journal, and only the image's name and fingerprint. */
export class ImageMedium extends Medium {
  contents: Volume | undefined;
  /** Both outlast the image, and apply to the next. */
  journaling = true;
  imageType: ImageType = "auto";
  private openedAs: ImageType = "auto";

  get volume(): Volume {
    if (!this.contents) throw new InputError("The drive has no image.");
    return this.contents;
  }

  /** `check` may refuse the image, and then nothing changes. Returns what `remove` does. */
  insert(name: string, check: (image: Image) => void): string {
    const volume = new Volume(openImage(resolve(this.board.findImage(name)), IMAGE_TYPES[this.imageType]));
    try {
      check(volume.image);
      volume.setJournaling(this.journaling);
    } catch (error) {
      volume.close();
      throw error;
    }
    const notice = this.remove();
    this.contents = volume;
    this.openedAs = this.imageType;
    return notice;
  }

  /** Returns a notice for the user if that loses what the guest wrote. */
  remove(): string {
    const volume = this.contents;
    const lost = volume?.journal.bytes;
    volume?.close();
    this.contents = undefined;
    return lost ? `Discarded the journal of ${volume.image.path}, which held ${lost} bytes.` : "";
  }

  override release(): void {
    this.remove();
  }

  setJournaling(on: boolean): void {
    this.contents?.setJournaling(on);
    this.journaling = on;
  }

  override flush(): boolean {
    return this.attempt(() => this.contents?.flush());
  }

  save(): SavedValue {
    const { contents: volume, journaling, imageType, openedAs } = this;
    return asInputError(() => ({
      settings: { journaling, imageType, openedAs },
      image: { path: volume?.image.path ?? "", fingerprint: volume?.fingerprint ?? "" },
      journal: saveExtents(volume?.journal),
    }));
  }

  restore(saved: SavedValue, path: string): void {
    const { journal = [], ...rest } = saved as SavedRecord;
    const defaults = { journaling: true, imageType: "auto" as ImageType, openedAs: "auto" as ImageType };
    const { settings, image } = restoreField({ settings: defaults, image: { path: "", fingerprint: "" } }, rest, path);
    asInputError(() => {
      const volume = image.path ? this.findAgain(image.path, image.fingerprint, settings.openedAs) : undefined;
      if (volume !== this.contents) this.remove();
      this.contents = volume;
      Object.assign(this, settings);
      if (!volume) return;
      restoreExtents(volume.journal, journal, `${path}.journal`);
      volume.setJournaling(settings.journaling);
    });
  }

  /** The image may have moved: it can also be the one in the drive, or one of its name on the image path. */
  private findAgain(path: string, fingerprint: string, type: ImageType): Volume {
    if (this.contents?.fingerprint === fingerprint) return this.contents;
    const candidates = [path, resolve(this.board.findImage(basename(path)))].filter((file) => existsSync(file));
    for (const candidate of new Set(candidates)) {
      const volume = new Volume(openImage(candidate, IMAGE_TYPES[type]));
      if (volume.fingerprint === fingerprint) return volume;
      volume.close();
    }
    const changed = candidates[0] ?? this.contents?.image.path;
    throw new DiskError(
      changed
        ? `The image ${changed} has changed since the machine was saved.`
        : `The saved machine needs the image ${path}, which is missing. Put it in the working folder, or give simlab-node its folder with -i.`,
    );
  }
}
