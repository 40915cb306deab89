import { SECOND } from "../duration.ts";
import { WentDown } from "../live/call.ts";
import { progress } from "./terminal.ts";

export const labTime = (time: number): string => `${(time / SECOND).toFixed(6)} s of lab time`;

/** For a command that only watches, the lab's going down is a good end. */
export async function unlessDown(watching: Promise<unknown>): Promise<void> {
  try {
    await watching;
  } catch (error) {
    if (!(error instanceof WentDown)) throw error;
    progress(error.message);
  }
}
