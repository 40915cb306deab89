import { setFlagsFromString } from "node:v8";

/** From V8 13.6 on, branch hints are read without being asked for. */
const HINTS_BY_DEFAULT = [13, 6];

const SETTINGS = [
  // The guest's compiler has unrolled what was worth it. More only fills the host's instruction cache.
  "--no-wasm-loop-unrolling",
  "--no-wasm-loop-peeling",
  // Optimising is dear, and most regions are lukewarm: wait five times longer than the default.
  "--wasm-tiering-budget=10000000",
];

/** Settings of the WebAssembly engine, for the whole process. They change how fast code runs, never what it does. */
export function tuneEngine(): void {
  const [major, minor] = process.versions.v8.split(".").map(Number);
  const needsAsking = major < HINTS_BY_DEFAULT[0] || (major === HINTS_BY_DEFAULT[0] && minor < HINTS_BY_DEFAULT[1]);
  if (needsAsking) setFlagsFromString("--experimental-wasm-branch-hinting");
  for (const setting of SETTINGS) setFlagsFromString(setting);
}
