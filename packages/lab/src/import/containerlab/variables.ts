/** A variable's braces are hidden while the YAML is parsed, since inside [ ] or { } they would be syntax. */
const [OPEN, CLOSE] = ["\uf8f0", "\uf8f1"];
const BRACED = /\$\{(\w+(?::?[-=+](?:[^{}\n]|\$\{\w+\})*)?)\}/g;
const VARIABLE = /\$(?:\$|([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?:(:?)([-=+])((?:[^{}]|\$\{\w+\})*))?\})/g;

export const hideBraces = (text: string): string =>
  text.replace(BRACED, (variable) => variable.replaceAll("{", OPEN).replaceAll("}", CLOSE));

/** Expands a value as containerlab does. A variable that is not set and has no default stays as it is written. */
export function expandVariables(text: string, lookUp: (name: string) => string | undefined): string {
  const shown = text.replaceAll(OPEN, "{").replaceAll(CLOSE, "}");
  return shown.replace(VARIABLE, (whole, bare?: string, braced?: string, colon?: string, sign?: string, word = "") => {
    const name = bare ?? braced;
    if (name === undefined) return "$";
    const value = lookUp(name);
    if (sign === undefined) return value ?? whole;
    const isSet = value !== undefined && !(colon && value === "");
    if (sign === "+") return isSet ? expandVariables(word, lookUp) : "";
    return isSet ? value : expandVariables(word, lookUp);
  });
}
