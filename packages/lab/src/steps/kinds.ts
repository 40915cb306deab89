import { consoleStep } from "./console.ts";
import { linkStep } from "./link.ts";
import { replayStep } from "./replay.ts";
import { restartStep } from "./restart.ts";
import { runStep } from "./run.ts";
import { saveStep } from "./save.ts";
import { sendStep } from "./send.ts";
import { simStep } from "./sim.ts";
import { waitStep } from "./wait.ts";

/** Each is a schema that parses to a `Step`. Its first key names the kind. */
export const STEP_KINDS = [
  runStep,
  waitStep,
  linkStep,
  replayStep,
  sendStep,
  consoleStep,
  restartStep,
  simStep,
  saveStep,
] as const;
