/** The shell and its guests share standard output. What the shell says starts on a line of its own. */

const NEWLINE = 0x0a;
let isInLine = false;

export function writeGuestOutput(bytes: Uint8Array): void {
  process.stdout.write(bytes);
  isInLine = bytes.at(-1) !== NEWLINE;
}

export function endGuestLine(): void {
  if (isInLine) process.stdout.write("\n");
  isInLine = false;
}

export function printLine(text: string): void {
  endGuestLine();
  process.stdout.write(`${text}\n`);
}
