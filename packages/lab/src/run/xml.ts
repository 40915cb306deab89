/** XML 1.0 has no way at all to write these, not even as references. */
const FORBIDDEN = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

type Attributes = Record<string, string | number>;

const reference = (character: string): string => `&#${character.charCodeAt(0)};`;

/** Characters that XML forbids are spelled as in JSON. A bare carriage return would be read as a line feed. */
export function escapeText(text: string): string {
  return text
    .replace(FORBIDDEN, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replace(/\r/g, reference);
}

/** `content` is XML already: text, or child elements to put on lines of their own. */
export function element(name: string, attributes: Attributes, content: string | string[] = []): string {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${escapeText(String(value)).replace(/["\t\n]/g, reference)}"`,
  );
  const inner = typeof content === "string" ? content : ["", ...content, ""].join("\n");
  return `<${name}${pairs.join("")}${content.length === 0 ? "/>" : `>${inner}</${name}>`}`;
}
