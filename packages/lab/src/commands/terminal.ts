/** Progress goes to stderr, so that stdout holds only results. */
export function progress(message: string): void {
  process.stderr.write(`${message}\n`);
}

export function result(line: string): void {
  process.stdout.write(`${line}\n`);
}

export function table(rows: string[][]): void {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((cells) => cells[column].length)));
  for (const cells of rows) {
    const padded = cells.map((cell, column) => cell.padEnd(widths[column]));
    result(padded.join("  ").trimEnd());
  }
}

export function warn(message: string): void {
  progress(`warning: ${message}`);
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
