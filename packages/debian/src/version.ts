/** A tilde sorts before the end of the text, and letters before other characters. */
function weight(character: string | undefined): number {
  if (character === undefined) return 0;
  if (character === "~") return -1;
  return character.charCodeAt(0) + (/[a-z]/i.test(character) ? 0 : 256);
}

function compareParts(left: string, right: string): number {
  const [lefts, rights] = [left, right].map((part) => part.split(/(\d+)/));
  for (let index = 0; index < Math.max(lefts.length, rights.length); index++) {
    const [a, b] = [lefts[index] ?? "", rights[index] ?? ""];
    if (index % 2 === 1) {
      if (Number(a) !== Number(b)) return Number(a) - Number(b);
    } else if (a !== b) {
      let at = 0;
      while (a[at] === b[at]) at++;
      return weight(a[at]) - weight(b[at]);
    }
  }
  return 0;
}

/** Orders two versions as Debian Policy 5.6.12 does: by epoch, upstream version and revision. */
export function compareVersions(left: string, right: string): number {
  const [a, b] = [left, right].map((version) => /^(?:(\d+):)?(.*?)(?:-([^-]*))?$/.exec(version)?.slice(1) ?? []);
  return [0, 1, 2].map((part) => compareParts(a[part] ?? "", b[part] ?? "")).find((order) => order !== 0) ?? 0;
}
