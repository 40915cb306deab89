import { type ChildProcess, spawn } from "node:child_process";
import type { Socket } from "node:net";
import { type Channel, socketChannel } from "@simlab/wire";
import { OWNER_DESCRIPTOR, PRIVATE_FLAG } from "../control/messages.ts";

const STOP_GRACE_MILLISECONDS = 5000;
const KEPT_LOG_CHARACTERS = 4000;

/** A `simlab-mediator` of one launcher's own. It ends in good order when its channel closes, for whatever reason. */
export class MediatorProcess {
  readonly channel: Channel;
  /** How it ended, with the last of its log. */
  readonly exited: Promise<string>;
  private readonly child: ChildProcess;

  constructor(executable: string, token: string | undefined, onLog: (text: string) => void) {
    // In a process group of its own, so that Ctrl-C reaches the launcher alone and it can end things in order.
    this.child = spawn(process.execPath, [executable, PRIVATE_FLAG], {
      env: { ...process.env, SIMLAB_TOKEN: token },
      detached: true,
      stdio: ["ignore", "ignore", "pipe", "pipe"],
    });
    this.channel = socketChannel(this.child.stdio[OWNER_DESCRIPTOR] as Socket);
    let log = "";
    this.child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      log = (log + text).slice(-KEPT_LOG_CHARACTERS);
      onLog(text);
    });
    this.exited = new Promise<string>((resolve) => {
      this.child.on("error", (error) => resolve(`failed (${error.message})`));
      this.child.on("close", (code, signal) =>
        resolve(signal ? `was ended by ${signal}` : `exited with status ${code}`),
      );
    }).then((how) => `simlab-mediator ${how}${log.trim() ? `:\n${log.trim()}` : ""}`);
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  /** Waits for the end that closing the channel brings, and forces it if need be. */
  async ended(): Promise<string> {
    const force = setTimeout(() => this.child.kill("SIGKILL"), STOP_GRACE_MILLISECONDS);
    const description = await this.exited;
    clearTimeout(force);
    return description;
  }
}
