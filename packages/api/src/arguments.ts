/** Checks for callers whom no compiler has checked. */

const DEFAULT_TIMEOUT_SECONDS = 60;
export const NANOSECONDS = 1e9;

export function checkOptions(options: object, types: Readonly<Record<string, "string" | "number">>): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(types, name)) {
      throw new TypeError(`There is no option "${name}". The options are: ${Object.keys(types).join(", ")}.`);
    }
    if (value !== undefined && typeof value !== types[name]) {
      throw new TypeError(`The option "${name}" must be a ${types[name]}.`);
    }
  }
}

/** In nanoseconds. */
export function timeoutOf(options: { timeout?: number } = {}): number {
  checkOptions(options, { timeout: "number" });
  const { timeout = DEFAULT_TIMEOUT_SECONDS } = options;
  if (!(timeout > 0)) throw new RangeError("The timeout must be above 0.");
  return Math.ceil(timeout * NANOSECONDS);
}
