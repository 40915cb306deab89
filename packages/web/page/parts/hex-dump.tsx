import { hex } from "../format.ts";

const ROW_BYTES = 16;

export interface Span {
  offset: number;
  length: number;
}

interface HexDumpProps {
  /** Null is a byte that is not there. */
  bytes: ArrayLike<number | null>;
  /** The first byte's, in hex. */
  address?: string;
  marked?: Span;
}

const digits = (byte: number | null): string => (byte === null ? "??" : hex(byte, 2));
const character = (byte: number | null): string =>
  byte !== null && byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : "·";

export function HexDump({ bytes, address = "0000", marked = { offset: 0, length: 0 } }: HexDumpProps) {
  const all = Array.from(bytes);
  const rows = Array.from({ length: Math.ceil(all.length / ROW_BYTES) }, (_, row) => row * ROW_BYTES);
  const cells = (start: number, show: (byte: number | null) => string, gap: string) => {
    const texts = all.slice(start, start + ROW_BYTES).map(show);
    const [from, to] = [marked.offset, marked.offset + marked.length].map((at) => Math.max(0, at - start));
    const [before, within, after] = [texts.slice(0, from), texts.slice(from, to), texts.slice(to)];
    if (within.length === 0) return texts.join(gap);
    return (
      <>
        {before.map((text) => text + gap).join("")}
        <mark>{within.join(gap)}</mark>
        {after.map((text) => gap + text).join("")}
      </>
    );
  };
  return (
    <div class="hex-dump">
      {rows.map((start) => (
        <div key={start}>
          <span class="muted">{hex(BigInt.asUintN(64, BigInt(`0x${address}`) + BigInt(start)), address.length)}</span>
          <span class="digits">{cells(start, digits, " ")}</span>
          <span class="characters">{cells(start, character, "")}</span>
        </div>
      ))}
    </div>
  );
}
