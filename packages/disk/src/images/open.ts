import { realpathSync } from "node:fs";
import { dirname, relative, resolve, sep } from "node:path";
import { readBytes, SECTOR_BYTES } from "../contents.ts";
import { onHost, refuseImage } from "../disk-error.ts";
import { HostFile } from "../host-file.ts";
import { finishCommit, hasUnfinishedCommit } from "../journal/commit.ts";
import { detectFormat } from "./detect.ts";
import { FlatImage } from "./flat-image.ts";
import type { Image, ImageFormat } from "./image.ts";
import { Qcow2Image } from "./qcow2.ts";
import { type Qcow2Header, readQcow2Header } from "./qcow2-header.ts";

const LONGEST_CHAIN = 16;

/** Detects the format unless it is given, and finishes a commit that was cut short. */
export function openImage(path: string, format?: ImageFormat, depth = 0): Image {
  const file = HostFile.open(path);
  let backing: Image | undefined;
  try {
    const detected = detectFormat(readBytes(file, 0, SECTOR_BYTES));
    const chosen = format ?? detected.format ?? refuseImage(path, detected.refusal);
    if (chosen === "qcow2") {
      if (detected.format !== chosen) refuseImage(path, "it has no qcow2 header");
      const header = readQcow2Header(file);
      backing = openBacking(path, header, depth);
      return new Qcow2Image(file, header, backing);
    }
    const image = new FlatImage(file, chosen, format === undefined);
    if (hasUnfinishedCommit(path)) finishCommit(image);
    return image;
  } catch (error) {
    file.close();
    backing?.close();
    throw error;
  }
}

/** A downloaded image could otherwise name any of the user's files, and show it to its guest. */
function openBacking(path: string, { backing }: Qcow2Header, depth: number): Image | undefined {
  if (!backing) return undefined;
  const { name, format } = backing;
  const quoted = JSON.stringify(name);
  if (depth >= LONGEST_CHAIN) refuseImage(path, `its backing files form a loop or a chain of over ${LONGEST_CHAIN}`);
  if (format !== undefined && format !== "raw" && format !== "qcow2") {
    refuseImage(path, `its backing file ${quoted} is neither raw nor qcow2`);
  }
  const [folder, target] = onHost(`open ${quoted}, the backing file of ${path}`, () => {
    const home = dirname(realpathSync(path));
    return [home, realpathSync(resolve(home, name))];
  });
  if (relative(folder, target).split(sep)[0] === "..") {
    refuseImage(path, `its backing file ${quoted} lies outside its folder. Flatten it with qemu-img convert`);
  }
  return openImage(target, format, depth + 1);
}
