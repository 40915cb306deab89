import type { Machine } from "@simlab/machine";
import type { Shell } from "../shell/shell.ts";
import { IoLog } from "./io-log.ts";
import { LogFile } from "./log-file.ts";

/** What is set for one machine's devices, by their names. */
export interface DeviceLogs {
  readonly muted: Set<string>;
  readonly io: IoLog;
}

/** Where a shell's logs go. These settings outlast its machines. */
export class Logs {
  toConsole = true;
  toStandardError = true;
  readonly messages = new LogFile("simnow.log");
  readonly errors = new LogFile("simnow.errlog");
  private readonly machines = new WeakMap<Machine, DeviceLogs>();

  /** Takes over the machine's messages, and copies its warnings to the error log. */
  listenTo(machine: Machine): DeviceLogs {
    const known = this.machines.get(machine);
    if (known) return known;
    const muted = new Set<string>();
    machine.onMessage = (device, message) => muted.has(device) || this.write(`${device}: ${message}`);
    machine.onWarning = (message) => this.errors.write(message);
    const devices = { muted, io: new IoLog(machine) };
    this.machines.set(machine, devices);
    return devices;
  }

  private write(line: string): void {
    if (this.toConsole) (this.toStandardError ? process.stderr : process.stdout).write(`${line}\n`);
    this.messages.write(line);
  }
}

const logs = new WeakMap<Shell, Logs>();

export function logsOf(shell: Shell): Logs {
  const own = logs.get(shell) ?? new Logs();
  logs.set(shell, own);
  return own;
}
