// `--detach` runs the same command again in a session of its own, and stays until that has its lab up.
import { fork } from "node:child_process";
import { BadInput, Failure, messageOf } from "../errors.ts";

const MARK = "SIMLAB_DETACHED";

type Word = { progress: string } | { up: string } | { error: string; isBadInput: boolean };

export const isDetached = process.env[MARK] !== undefined && process.send !== undefined;

function tell(word: Word): Promise<void> {
  return new Promise((resolve) => (process.connected ? process.send?.(word, () => resolve()) : resolve()));
}

/** The detached launcher's line to the command that waits for it. */
export const parent = {
  progress: (message: string): void => void tell({ progress: message }),
  up: (message: string): Promise<void> => tell({ up: message }),
  failed: (error: unknown): Promise<void> => tell({ error: messageOf(error), isBadInput: error instanceof BadInput }),
};

/** Resolves to the launcher's closing message. A launcher that loses this process before then gives up. */
export function detach(progress: (message: string) => void): Promise<string> {
  const [, script, ...words] = process.argv;
  const child = fork(script, words, { detached: true, stdio: "ignore", env: { ...process.env, [MARK]: "1" } });
  return new Promise((resolve, reject) => {
    let failure: Failure | undefined;
    child.on("message", (word: Word) => {
      if ("progress" in word) {
        progress(word.progress);
      } else if ("error" in word) {
        failure = word.isBadInput ? new BadInput(word.error) : new Failure(word.error);
      } else {
        child.disconnect();
        child.unref();
        resolve(word.up);
      }
    });
    child.on("error", reject);
    child.on("close", (status, signal) => {
      reject(failure ?? new Failure(`the launcher ended with ${signal ?? `status ${status}`} before the lab was up`));
    });
  });
}
