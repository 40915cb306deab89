/** The nearest name that is safe in a path and in a shell command. */
export function safeName(wanted: string, longest: number, fallback: string): string {
  const plain = wanted.normalize("NFKD").replace(/\p{M}/gu, "");
  const name = plain.replace(/[^\w.-]+/g, "-").replace(/^[.-]+/, "");
  return name === "" || name === "__proto__" ? fallback : name.slice(0, longest);
}

/** Hands out safe names, each once. */
export class Names {
  private readonly taken = new Set<string>();

  constructor(
    private readonly longest: number,
    private readonly fallback: string,
    reserved: string[] = [],
  ) {
    for (const name of reserved) this.taken.add(name);
  }

  /** Names that differ only in case would share their files on some hosts. */
  take(wanted: string): string {
    const stem = safeName(wanted, this.longest, this.fallback);
    let name = stem;
    for (let number = 2; this.taken.has(name.toLowerCase()); number++) {
      name = `${stem.slice(0, this.longest - `-${number}`.length)}-${number}`;
    }
    this.taken.add(name.toLowerCase());
    return name;
  }
}
