import { BadInput } from "@simlab/input";

/**
 * Double quotes keep spaces, and `\"` is a quote. Every other backslash stays, for the sake of Windows paths and of
 * commands with escapes of their own. A line that starts with # is a comment.
 */
export function splitWords(line: string, keepsQuotes = false): string[] {
  if (line.trimStart().startsWith("#")) return [];
  const words: string[] = [];
  let word: string | undefined;
  let quoted = false;
  for (const [token] of line.matchAll(/\\[\\"]|./gsu)) {
    if (!quoted && /\s/.test(token)) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else if (token === '"') {
      quoted = !quoted;
      word = (word ?? "") + (keepsQuotes ? token : "");
    } else {
      word = (word ?? "") + (token === '\\"' ? '"' : token);
    }
  }
  if (quoted) throw new BadInput('A quote is not closed. Write \\" for the character itself.');
  return word === undefined ? words : [...words, word];
}

/** The line that `splitWords` makes these words of. */
export function joinWords(words: readonly string[]): string {
  const written = (word: string, index: number): string => {
    // Needless quotes would mean something to a command that keeps them.
    if (/^[^\s"]+$/.test(word) && (index > 0 || !word.startsWith("#"))) return word;
    // A backslash before the closing quote would make that a character.
    const [, body, backslashes] = /^(.*?)(\\*)$/s.exec(word) ?? [];
    if (/(?<!\\)(\\\\)*\\"/.test(body)) throw new BadInput('No argument can hold a lone \\ before a ".');
    return `"${body.replaceAll('"', '\\"')}"${backslashes}`;
  };
  return words.map(written).join(" ");
}
