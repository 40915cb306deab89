export type { ImageOptions } from "@simlab/debian";
export { cpioArchive, type GuestEntry } from "./image/cpio.ts";
export { hostEntries } from "./image/host-files.ts";
export { extendInitrd, type LinuxImage, linuxImage } from "./image/linux.ts";
export { packagesArchive } from "./image/packages.ts";
export { storageDriversArchive } from "./image/storage-drivers.ts";
export type { Frame, Input, LabState, MachineState, Method, Output, Params, Result } from "./live/api.ts";
export { findLab } from "./live/find-lab.ts";
