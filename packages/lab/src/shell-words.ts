const PIECE = /(?<space>[ \t\r\n]+)|'(?<single>[^']*)'|"(?<double>(?:[^"\\]|\\.)*)"|\\(?<escaped>.)|[^ \t\r\n'"\\]+/sy;
/** A shell gives these a meaning of its own where a program's name should be. */
const SHELL_SYNTAX = /=|^(if|then|else|elif|fi|do|done|case|esac|while|until|for|in|function)$/;

/**
 * Splits a command as containerlab does, which is without a shell: only quotes, backslashes and comments mean anything.
 * A backslash escapes any character, also between double quotes. Undefined if a quote is left open.
 */
export function splitWords(command: string): string[] | undefined {
  const words: string[] = [];
  let isInWord = false;
  for (let position = 0; position < command.length; ) {
    if (!isInWord && command[position] === "#") {
      position = command.indexOf("\n", position) + 1 || command.length;
      continue;
    }
    PIECE.lastIndex = position;
    const match = PIECE.exec(command);
    if (!match?.groups) return undefined;
    position = PIECE.lastIndex;
    const { space, single, double, escaped } = match.groups;
    if (!space && !isInWord) words.push("");
    isInWord = !space;
    if (isInWord) words[words.length - 1] += single ?? double?.replace(/\\(.)/gs, "$1") ?? escaped ?? match[0];
  }
  return words;
}

/** A word for any POSIX shell, with no more quotes than it needs. */
export function quoteWord(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  return word.includes("'") && !/["$`\\!]/.test(word) ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The shell command that runs a program with exactly these words. */
export function joinWords(words: string[]): string {
  const quotedWords = words.map(quoteWord);
  if (quotedWords[0] === words[0] && SHELL_SYNTAX.test(words[0])) quotedWords[0] = `'${words[0]}'`;
  return quotedWords.join(" ");
}
