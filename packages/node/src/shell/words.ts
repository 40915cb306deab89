import { InputError } from "@simlab/machine";

/**
 * Double quotes keep spaces, and `\"` is a quote. Every other backslash stays, for the sake of Windows paths and of
 * commands with escapes of their own. A line that starts with # is a comment.
 */
export function splitWords(line: string): string[] {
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
      word ??= "";
    } else {
      word = (word ?? "") + (token === '\\"' ? '"' : token);
    }
  }
  if (quoted) throw new InputError('A quote is not closed. Write \\" for the character itself.');
  return word === undefined ? words : [...words, word];
}
