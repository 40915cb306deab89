/** Keys go by their codes in set 1. A keyboard sends set 2, which the 8042 usually turns back into set 1. */

export const RELEASE = 0x80;
export const Prefix = { extended: 0xe0, pause: 0xe1, set2Release: 0xf0 } as const;

/** By the code in set 1, sixteen to a row. */
const SET_2 = Buffer.from(
  [
    "0076161e26252e363d3e46454e55660d",
    "151d242d2c353c43444d545b5a141c1b",
    "232b34333b424b4c520e125d1a22212a",
    "32313a41494a597c1129580506040c03",
    "0b830a0109777e6c757d7b6b73747969",
    "727a707184606178070f171f272f373f",
    "474f565e08101820283038404850576f",
    "13193951535c5f6263646567686a6d6e",
  ].join(""),
  "hex",
);
/** F7 has a second code, with which a keyboard also names its set. */
const OTHER_F7 = 0x02;
const F7 = 0x41;

export const isPrefix = (byte: number): boolean => byte === Prefix.extended || byte === Prefix.pause;

export function toSet2(byte: number): number[] {
  if (isPrefix(byte)) return [byte];
  return byte & RELEASE ? [Prefix.set2Release, SET_2[byte & ~RELEASE]] : [SET_2[byte]];
}

/** The 8042's translation. It knows nothing of replies, and so changes those too that look like keys. */
export function toSet1(byte: number): number {
  if (byte === OTHER_F7) return F7;
  const code = SET_2.indexOf(byte);
  return code < 0 ? byte : code;
}
