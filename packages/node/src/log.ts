import { createRequire } from "node:module";
import type { Logger, pino } from "pino";

let logger: Logger | undefined;

/** To stderr. Most runs log nothing, and so need not pay for loading the library. */
export function logWarning(message: string): void {
  if (!logger) {
    const create: typeof pino = createRequire(import.meta.url)("pino");
    logger = create({ base: undefined }, process.stderr);
  }
  logger.warn(message);
}

/** A line of a log that the user has turned on for a device. */
export function logMessage(device: string, message: string): void {
  process.stderr.write(`${device}: ${message}\n`);
}
