import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

/** Fields of /proc/PID/stat, counted from the one after the name. */
const STATE_FIELD = 0;
const START_TIME_FIELD = 19;

/** A process id alone may by now belong to a stranger. */
export interface ProcessIdentity {
  pid: number;
  /** When it started, in the host's own terms. */
  birth: string;
}

/** Undefined if there is no such process, or only its zombie. */
function birthOf(pid: number): string | undefined {
  try {
    if (process.platform !== "linux") {
      const line = execFileSync("ps", ["-o", "state=,lstart=", "-p", String(pid)], {
        encoding: "utf8",
        env: { PATH: process.env.PATH, LC_ALL: "C", TZ: "UTC" },
      });
      return /^[^Z]\S*\s+(.+)/.exec(line.trim())?.[1];
    }
    const status = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = status.slice(status.lastIndexOf(") ") + 2).split(" ");
    const boot = readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
    return "ZX".includes(fields[STATE_FIELD]) ? undefined : `${boot} ${fields[START_TIME_FIELD]}`;
  } catch {
    return undefined;
  }
}

export function identify(pid: number): ProcessIdentity {
  return { pid, birth: birthOf(pid) ?? "" };
}

export function isAlive({ pid, birth }: ProcessIdentity): boolean {
  return birthOf(pid) === birth;
}

/** Signals the process only if it is still the same one. */
export function signalProcess(identity: ProcessIdentity, signal: NodeJS.Signals): void {
  try {
    if (isAlive(identity)) process.kill(identity.pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ESRCH") throw error;
  }
}
