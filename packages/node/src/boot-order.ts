import type { Media } from "./control/protocol.ts";

/** Disk, CD and floppy, as far as the machine has them. With no drive at all, the network. */
export function defaultBootOrder({ disk, sata, jumpdrive, cdrom, floppy }: Media): string {
  return [(disk ?? sata ?? jumpdrive) && "c", cdrom && "d", floppy && "a"].join("") || "n";
}
