/** From text to the keystrokes of a US keyboard. */
import { InputError } from "@simlab/machine";
import { isPrefix, Prefix, RELEASE } from "./scan-codes.ts";

const Key = { escape: 0x01, backspace: 0x0e, tab: 0x0f, enter: 0x1c, control: 0x1d, shift: 0x2a, alt: 0x38 } as const;
/** Each row's first code, and its characters without and with Shift. */
const ROWS = [
  [0x02, "1234567890-=", "!@#$%^&*()_+"],
  [0x10, "qwertyuiop[]", "QWERTYUIOP{}"],
  [0x1e, "asdfghjkl;'`", 'ASDFGHJKL:"~'],
  [0x2b, "\\zxcvbnm,./", "|ZXCVBNM<>?"],
  [0x39, " ", ""],
] as const;
const CONTROLS: Readonly<Record<string, number>> = {
  "\r": Key.enter,
  "\n": Key.enter,
  "\t": Key.tab,
  "\b": Key.backspace,
  "\x1b": Key.escape,
};
const ESCAPES: Readonly<Record<string, string>> = {
  r: "\r",
  n: "\n",
  t: "\t",
  b: "\b",
  e: "\x1b",
  "\\": "\\",
  '"': '"',
  "'": "'",
};
const EXTENDED_KEYS = {
  home: 0x47,
  up: 0x48,
  pgup: 0x49,
  left: 0x4b,
  right: 0x4d,
  end: 0x4f,
  down: 0x50,
  pgdn: 0x51,
  ins: 0x52,
  del: 0x53,
};
const FUNCTION_KEYS = [0x3b, 0x3c, 0x3d, 0x3e, 0x3f, 0x40, 0x41, 0x42, 0x43, 0x44, 0x57, 0x58];

/** The codes, and then the release of every key that they leave down, the last first. */
export function withReleases(codes: readonly number[]): number[] {
  const down = new Map<string, number[]>();
  codes.forEach((code, index) => {
    if (isPrefix(code)) return;
    const release = [...(codes[index - 1] === Prefix.extended ? [Prefix.extended] : []), code | RELEASE];
    if (code & RELEASE) down.delete(release.join());
    else down.set(release.join(), release);
  });
  return [...codes, ...[...down.values()].reverse().flat()];
}

function namedKeys(): Map<string, number[]> {
  return new Map([
    ...FUNCTION_KEYS.map((code, index) => [`f${index + 1}`, withReleases([code])] as const),
    ...Object.entries(EXTENDED_KEYS).map(([name, code]) => [name, withReleases([Prefix.extended, code])] as const),
    ["tab", withReleases([Key.tab])],
    ["esc", withReleases([Key.escape])],
    ["ctrl-m", [Key.control]],
    ["ctrl-b", [Key.control | RELEASE]],
    ["alt-m", [Key.alt]],
    ["alt-b", [Key.alt | RELEASE]],
  ]);
}

function characterCodes(character: string): number[] {
  if (Object.hasOwn(CONTROLS, character)) return withReleases([CONTROLS[character]]);
  for (const [first, plain, shifted] of ROWS) {
    if (plain.includes(character)) return withReleases([first + plain.indexOf(character)]);
    if (shifted.includes(character)) return withReleases([Key.shift, first + shifted.indexOf(character)]);
  }
  throw new InputError(`A US keyboard has no key for ${JSON.stringify(character)}.`);
}

/** Takes escapes such as \r, and names of keys such as \{f1}. */
export function textCodes(text: string): number[] {
  const named = namedKeys();
  return [...text.matchAll(/\\\{([^}]*)\}|\\(.?)|\r\n|./gsu)].flatMap(([whole, name, escaped]) => {
    if (name === undefined && escaped === undefined) return characterCodes(whole === "\r\n" ? "\r" : whole);
    if (escaped !== undefined && Object.hasOwn(ESCAPES, escaped)) return characterCodes(ESCAPES[escaped]);
    const codes = name === undefined ? undefined : named.get(name.toLowerCase());
    if (codes) return codes;
    const known = [...Object.keys(ESCAPES), ...[...named.keys()].map((key) => `{${key}}`)];
    throw new InputError(`There is no key ${whole}. After a backslash comes one of: ${known.join(" ")}`);
  });
}
