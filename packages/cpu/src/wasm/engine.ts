import { setFlagsFromString } from "node:v8";

/** From V8 13.6 on, branch hints are read without being asked for. */
const HINTS_BY_DEFAULT = [13, 6];

/** Settings of the WebAssembly engine. They change how fast code runs, never what it does. */
export function tuneEngine(): void {
  const [major, minor] = process.versions.v8.split(".").map(Number);
  if (major < HINTS_BY_DEFAULT[0] || (major === HINTS_BY_DEFAULT[0] && minor < HINTS_BY_DEFAULT[1])) {
    setFlagsFromString("--experimental-wasm-branch-hinting");
  }
}
