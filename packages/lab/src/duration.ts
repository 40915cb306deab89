/** Lab time is in nanoseconds. */
export const MICROSECOND = 1e3;
export const MILLISECOND = 1000 * MICROSECOND;
export const SECOND = 1000 * MILLISECOND;
export const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS = new Map([
  ["d", DAY],
  ["h", HOUR],
  ["m", MINUTE],
  ["min", MINUTE],
  ["s", SECOND],
  ["sec", SECOND],
  ["ms", MILLISECOND],
  ["us", 1000],
  ["ns", 1],
]);
const TERM = /(\d+(?:\.\d+)?|\.\d+) ?([a-z]+) ?/gy;

/** Reads `10s`, `1.5 ms` or `1h30m`. */
export function parseDuration(text: string): number | undefined {
  if (text === "0") return 0;
  const terms = [...text.toLowerCase().matchAll(TERM)];
  if (text === "" || terms.map(([term]) => term).join("").length !== text.length) return undefined;
  const total = terms.reduce((sum, [, amount, unit]) => sum + Number(amount) * (UNITS.get(unit) ?? Number.NaN), 0);
  return Number.isFinite(total) ? Math.round(total) : undefined;
}

/** In the largest unit that gives a whole number. */
export function formatDuration(duration: number): string {
  const [name, size] = [...UNITS].find(([, unit]) => duration >= unit && duration % unit === 0) ?? ["s", SECOND];
  return `${duration / size}${name}`;
}
