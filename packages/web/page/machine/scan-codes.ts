/** From the places of a browser's keys to scan codes of set 1. The guest's own layout gives them their meaning. */
const RELEASE = 0x80;
const EXTENDED = 0xe0;

const letters = (row: string): string => [...row].map((letter) => `Key${letter}`).join(" ");

/** Each run's first code, and its keys. */
const PLAIN: [number, string][] = [
  [0x01, `Escape ${[..."1234567890"].map((digit) => `Digit${digit}`).join(" ")} Minus Equal Backspace Tab`],
  [0x10, `${letters("QWERTYUIOP")} BracketLeft BracketRight Enter ControlLeft`],
  [0x1e, `${letters("ASDFGHJKL")} Semicolon Quote Backquote ShiftLeft Backslash`],
  [0x2c, `${letters("ZXCVBNM")} Comma Period Slash ShiftRight NumpadMultiply AltLeft Space CapsLock`],
  [0x3b, "F1 F2 F3 F4 F5 F6 F7 F8 F9 F10 NumLock ScrollLock"],
  [0x47, "Numpad7 Numpad8 Numpad9 NumpadSubtract Numpad4 Numpad5 Numpad6 NumpadAdd"],
  [0x4f, "Numpad1 Numpad2 Numpad3 Numpad0 NumpadDecimal"],
  [0x56, "IntlBackslash F11 F12"],
];
const PREFIXED: [number, string][] = [
  [0x1c, "NumpadEnter ControlRight"],
  [0x35, "NumpadDivide"],
  [0x37, "PrintScreen AltRight"],
  [0x47, "Home ArrowUp PageUp"],
  [0x4b, "ArrowLeft"],
  [0x4d, "ArrowRight"],
  [0x4f, "End ArrowDown PageDown Insert Delete"],
  [0x5b, "MetaLeft MetaRight ContextMenu"],
];

const expand = (runs: [number, string][], prefix: number[]): [string, number[]][] =>
  runs.flatMap(([first, keys]) =>
    keys.split(" ").map((key, index): [string, number[]] => [key, [...prefix, first + index]]),
  );

const CODES = new Map([...expand(PLAIN, []), ...expand(PREFIXED, [EXTENDED])]);

/** Undefined for a key that a PC's keyboard does not have. */
export function scanCodes(key: string, isDown: boolean): number[] | undefined {
  return CODES.get(key)?.map((code) => (isDown || code === EXTENDED ? code : code | RELEASE));
}
