// The Internet checksum (RFC 1071). A "sum" is a ones' complement sum that is not yet inverted; sums add with `+`.

const WORD_SPAN = 0x10000;
/** Below this many bytes, making a typed view costs more than it saves. */
const WIDE_THRESHOLD = 128;
const WORDS_WITHOUT_OVERFLOW = 0x4000;
const LITTLE_ENDIAN = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;

/** Folds the carries of any sum into 16 bits. */
export function foldSum(sum: number): number {
  let folded = sum;
  while (folded >= WORD_SPAN) folded = (folded & 0xffff) + Math.floor(folded / WORD_SPAN);
  return folded;
}

const swapBytes = (word: number): number => ((word & 0xff) << 8) | (word >> 8);

function sumNarrow(bytes: Uint8Array, start: number, end: number): number {
  let sum = 0;
  let offset = start;
  for (; offset + 1 < end; offset += 2) sum += (bytes[offset] << 8) | bytes[offset + 1];
  return offset < end ? sum + (bytes[offset] << 8) : sum;
}

/** Four words at a time, in 32-bit arithmetic: the sum of the low halves is what the high ones leave of the total. */
function sumWide(words: Int32Array): number {
  let sum = 0;
  for (let first = 0; first < words.length; first += WORDS_WITHOUT_OVERFLOW) {
    const end = Math.min(words.length, first + WORDS_WITHOUT_OVERFLOW);
    let total = 0;
    let high = 0;
    for (let index = first; index < end; index += 4) {
      const a = words[index];
      const b = words[index + 1];
      const c = words[index + 2];
      const d = words[index + 3];
      total = (total + a + b + c + d) | 0;
      high = (high + (a >>> 16) + (b >>> 16) + (c >>> 16) + (d >>> 16)) | 0;
    }
    sum += high + ((total - (high << 16)) | 0);
  }
  return foldSum(sum);
}

/** The folded sum of `bytes[start, end)` as big-endian words, on top of `initial`. */
export function sumBytes(bytes: Uint8Array, start = 0, end = bytes.length, initial = 0): number {
  if (end - start < WIDE_THRESHOLD) return foldSum(initial + sumNarrow(bytes, start, end));
  const head = -(bytes.byteOffset + start) & 3;
  const count = ((end - start - head) >> 4) * 4;
  // RFC 1071, 2(B): summing in the other byte order, or from an odd offset, only swaps the result's bytes.
  const body = sumWide(new Int32Array(bytes.buffer, bytes.byteOffset + start + head, count));
  const rest = foldSum((LITTLE_ENDIAN ? swapBytes(body) : body) + sumNarrow(bytes, start + head + 4 * count, end));
  return foldSum(initial + sumNarrow(bytes, start, start + head) + (head & 1 ? swapBytes(rest) : rest));
}

/** The value for a checksum field that held zero while summing. Over data that includes a right checksum it is 0. */
export function checksum(bytes: Uint8Array, start = 0, end = bytes.length, initial = 0): number {
  return ~sumBytes(bytes, start, end, initial) & 0xffff;
}

/** The sum of the pseudo-header that TCP and UDP over IPv4 cover. Addresses are 32-bit numbers. */
export function ipv4PseudoSum(source: number, destination: number, protocol: number, length: number): number {
  return foldSum((source >>> 0) + (destination >>> 0) + protocol + length);
}

/** The sum of the pseudo-header that TCP, UDP and ICMP over IPv6 cover. */
export function ipv6PseudoSum(source: Uint8Array, destination: Uint8Array, protocol: number, length: number): number {
  return foldSum(sumBytes(source) + sumBytes(destination) + protocol + length);
}
