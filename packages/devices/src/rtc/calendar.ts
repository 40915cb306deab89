/** The MC146818's date and alarm bytes, in whichever format register B selects. */
import { fromBcd, toBcd } from "../bcd.ts";

export const Cmos = {
  second: 0x00,
  minute: 0x02,
  hour: 0x04,
  weekday: 0x06,
  day: 0x07,
  month: 0x08,
  year: 0x09,
  a: 0x0a,
  b: 0x0b,
  c: 0x0c,
  d: 0x0d,
  century: 0x32,
} as const;
export const Format = { hours24: 0x02, binary: 0x04 } as const;

const AFTERNOON = 0x80;
/** Each alarm byte follows the time byte that it is compared with. */
const ALARM_OFFSET = 1;
const ALARM_ANY = 0xc0;
const SECONDS_PER_DAY = 86_400;

function decode(cmos: Uint8Array, index: number): number {
  const isHour12 = index === Cmos.hour && !(cmos[Cmos.b] & Format.hours24);
  const byte = isHour12 ? cmos[index] & ~AFTERNOON : cmos[index];
  const value = cmos[Cmos.b] & Format.binary ? byte : fromBcd(byte);
  return isHour12 ? (value % 12) + (cmos[index] & AFTERNOON ? 12 : 0) : value;
}

function encode(cmos: Uint8Array, index: number, value: number): number {
  const digits = (number: number): number => (cmos[Cmos.b] & Format.binary ? number : toBcd(number));
  if (index !== Cmos.hour || cmos[Cmos.b] & Format.hours24) return digits(value);
  return digits(value % 12 || 12) | (value >= 12 ? AFTERNOON : 0);
}

/** In seconds since 1970. */
export function readDate(cmos: Uint8Array): number {
  const field = (index: number): number => decode(cmos, index);
  const date = new Date(0);
  date.setUTCFullYear(field(Cmos.century) * 100 + field(Cmos.year), field(Cmos.month) - 1, field(Cmos.day));
  return date.setUTCHours(field(Cmos.hour), field(Cmos.minute), field(Cmos.second)) / 1000;
}

export function writeDate(cmos: Uint8Array, seconds: number): void {
  const date = new Date(seconds * 1000);
  const put = (index: number, value: number): void => {
    cmos[index] = encode(cmos, index, value);
  };
  put(Cmos.second, date.getUTCSeconds());
  put(Cmos.minute, date.getUTCMinutes());
  put(Cmos.hour, date.getUTCHours());
  put(Cmos.day, date.getUTCDate());
  put(Cmos.month, date.getUTCMonth() + 1);
  put(Cmos.year, date.getUTCFullYear() % 100);
  put(Cmos.century, Math.floor(date.getUTCFullYear() / 100));
}

/** Moves the date on, and says whether it passed through the alarm. */
export function advanceDate(cmos: Uint8Array, seconds: number): boolean {
  const before = readDate(cmos);
  const after = before + seconds;
  writeDate(cmos, after);
  // The weekday is a counter of its own: it keeps whatever relation to the date the guest gave it.
  const days = Math.floor(after / SECONDS_PER_DAY) - Math.floor(before / SECONDS_PER_DAY);
  if (days) cmos[Cmos.weekday] = ((cmos[Cmos.weekday] + 6 + days) % 7) + 1;

  const matches = (index: number, value: number): boolean => {
    const alarm = cmos[index + ALARM_OFFSET];
    return alarm >= ALARM_ANY || alarm === encode(cmos, index, Math.floor(value));
  };
  const dayStart = Math.floor(before / SECONDS_PER_DAY) * SECONDS_PER_DAY;
  for (let step = 1; step <= Math.min(seconds, SECONDS_PER_DAY); step++) {
    const time = (before - dayStart + step) % SECONDS_PER_DAY;
    if (matches(Cmos.second, time % 60) && matches(Cmos.minute, (time / 60) % 60) && matches(Cmos.hour, time / 3600)) {
      return true;
    }
  }
  return false;
}
