export function parseSwitch(text: string): boolean | undefined {
  return /^(true|yes|on|false|no|off)$/i.test(text) ? /^(true|yes|on)$/i.test(text) : undefined;
}

/** The numbers of YAML 1.2, in which a leading zero does not mean octal. */
export function parseNumeral(text: string): number | undefined {
  return /^([-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|0x[\da-f]+|0o[0-7]+)$/i.test(text) ? Number(text) : undefined;
}
