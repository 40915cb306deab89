/** The frames that carry a task file over SATA (Serial ATA 2.6, 10.3). */
import type { TaskFile } from "../ata/task-file.ts";

export const FIS_BYTES = 20;
export const FisType = { toDevice: 0x27, toHost: 0x34, pioSetup: 0x5f } as const;
export const FisByte = { type: 0, flags: 1, command: 2, status: 2, error: 3, device: 7, control: 15 } as const;
export const FisFlag = { toHost: 0x20, interrupt: 0x40, isCommand: 0x80 } as const;
/** Where in the receive area each kind of FIS goes. */
export const Received = { pioSetup: 0x20, register: 0x40 } as const;
const PioSetup = { endingStatus: 15, count: 16 } as const;
/** The places of each register's lower and upper byte. */
const PLACES = { features: [3, 11], low: [4, 8], middle: [5, 9], high: [6, 10], count: [12, 13] } as const;

export function loadTaskFile(task: TaskFile, fis: Uint8Array): void {
  for (const name of ["features", "low", "middle", "high", "count"] as const) {
    const [lower, upper] = PLACES[name];
    task[name] = fis[lower] | (fis[upper] << 8);
  }
  task.device = fis[FisByte.device];
}

export function registerFis(task: TaskFile, interrupts: boolean): Buffer {
  const fis = Buffer.alloc(FIS_BYTES);
  fis.set([FisType.toHost, interrupts ? FisFlag.interrupt : 0, task.status, task.error]);
  for (const name of ["low", "middle", "high", "count"] as const) {
    const [lower, upper] = PLACES[name];
    fis[lower] = task[name];
    fis[upper] = task[name] >> 8;
  }
  fis[FisByte.device] = task.device;
  return fis;
}

/** Drivers look here for the status of a PIO command. */
export function pioSetupFis(task: TaskFile, toHost: boolean, bytes: number): Buffer {
  const fis = registerFis(task, true);
  fis[FisByte.type] = FisType.pioSetup;
  if (toHost) fis[FisByte.flags] |= FisFlag.toHost;
  fis[PioSetup.endingStatus] = task.status;
  fis.writeUInt16LE(bytes & 0xffff, PioSetup.count);
  return fis;
}
