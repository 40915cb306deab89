import { destination, type Level, type Logger, pino, stdTimeFunctions } from "pino";

const STDERR = 2;

export function stderrLogger(level: Level): Logger {
  const stream = destination({ dest: STDERR, sync: true });
  // A log that cannot be written, on a full disk for one, must not stop the switch.
  stream.on("error", () => {});
  return pino({ level, base: undefined, timestamp: stdTimeFunctions.isoTime, formatters: { level: named } }, stream);
}

const named = (level: string): object => ({ level });

/** A lab's logger: all goes to the mediator's log, and warnings and errors to the lab's launcher as well. */
export function labLogger(parent: Logger, lab: string, warn: (message: string) => void): Logger {
  const level = parent.isLevelEnabled("warn") ? parent.level : "warn";
  const write = (line: string): void => {
    const { level, msg, ...fields } = JSON.parse(line) as { level: Level; msg: string; domain?: string };
    parent[level]({ lab, ...fields }, msg);
    if (level === "warn" || level === "error") warn(fields.domain ? `domain "${fields.domain}": ${msg}` : msg);
  };
  return pino({ level, base: undefined, timestamp: false, formatters: { level: named } }, { write });
}
