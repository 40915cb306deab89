/** Progress goes to stderr, so that stdout holds only results. */
export function progress(message: string): void {
  process.stderr.write(`${message}\n`);
}

export function result(line: string): void {
  process.stdout.write(`${line}\n`);
}

export function warn(message: string): void {
  progress(`warning: ${message}`);
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
