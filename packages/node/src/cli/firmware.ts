import { type Firmware, InputError, isMultibootFile, parseBootOrder } from "@simlab/machine";
import { defaultBootOrder } from "../boot-order.ts";
import type { Media } from "../control/protocol.ts";
import { logWarning } from "../log.ts";
import { Failure } from "./exit-status.ts";

/** The value of `--bios` that asks for Debian's, where a kernel would otherwise start without any. */
const BUILT_IN_BIOS = "seabios";

export interface BootFlags extends Media {
  kernel?: string;
  initrd?: string;
  append?: string;
  bios?: string;
  boot?: string;
}

/** Undefined for a kernel that starts directly. Fetches Debian's ROMs on first use. */
export async function chooseFirmware(flags: BootFlags): Promise<Firmware | undefined> {
  const { kernel, bios, boot } = flags;
  if (kernel === undefined && (flags.initrd ?? flags.append) !== undefined) {
    throw new InputError("--initrd and --append need --kernel.");
  }
  if (kernel !== undefined && boot !== undefined) throw new InputError("Give either --kernel or --boot.");
  if (boot !== undefined) parseBootOrder(boot);
  // Multiboot kernels take a text screen and a keyboard for granted.
  if (kernel !== undefined && bios === undefined && !isMultibootFile(kernel)) return undefined;
  const order = kernel === undefined ? (boot ?? defaultBootOrder(flags)) : "";
  const ownBios = bios === BUILT_IN_BIOS ? undefined : bios;
  const { firmwareFiles, messageOf } = await import("@simlab/debian");
  try {
    const files = await firmwareFiles({ progress: (message) => process.stderr.write(`${message}\n`) });
    return { ...files, bios: ownBios ?? files.bios, order };
  } catch (error) {
    if (ownBios === undefined) throw new Failure(`Cannot get the firmware: ${messageOf(error)}`);
    logWarning(`Starting without a VGA BIOS and a network boot ROM: ${messageOf(error)}`);
    return { bios: ownBios, order };
  }
}
