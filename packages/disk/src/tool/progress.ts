import { MEBIBYTE } from "../contents.ts";

/** Milliseconds between reports. */
const Interval = { terminal: 100, log: 2000 } as const;
const UNITS = ["KiB", "MiB", "GiB", "TiB", "PiB"];

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), UNITS.length);
  return power < 1 ? `${bytes} bytes` : `${Number((bytes / 1024 ** power).toFixed(2))} ${UNITS[power - 1]}`;
}

/** Reports on stderr: on one line of a terminal, or a line at a time in a log. */
export function withProgress(verb: string, total: number, work: (progress: (done: number) => void) => void): void {
  const { isTTY } = process.stderr;
  const interval = isTTY ? Interval.terminal : Interval.log;
  const started = performance.now();
  let reported = started;
  const report = (done: number, ending: string): void => {
    reported = performance.now();
    const rate = Math.round(done / MEBIBYTE / ((reported - started) / 1000));
    const line = `${verb}: ${Math.floor((100 * done) / total)}% of ${formatSize(total)}, ${rate} MiB/s`;
    process.stderr.write(isTTY ? `\r${line}\x1b[K${ending}` : `${line}\n`);
  };
  work((done) => performance.now() - reported >= interval && report(done, ""));
  report(total, "\n");
}
