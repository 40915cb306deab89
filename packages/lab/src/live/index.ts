// What the API needs to keep a lab up and to call on it.

export { sourceOf as labFileSource } from "../commands/up.ts";
export type { LabClient } from "./client.ts";
export { findLab } from "./find-lab.ts";
export { Launcher } from "./launcher.ts";
