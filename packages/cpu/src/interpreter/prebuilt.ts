import type { Traits } from "./handler.ts";

/** The interpreter's module, with what was learnt while writing it. */
export interface ProgramImage {
  readonly bytes: Uint8Array<ArrayBuffer>;
  /** By form. */
  readonly traits: readonly Traits[];
  /** For each helper: a form that calls it, and which of that form's calls it is. */
  readonly helperSites: readonly (readonly [form: number, call: number])[];
}

/** The build puts `encodeImage`'s text here, so that no process has to write thousands of handlers as it starts. */
declare const PREBUILT_INTERPRETER: string | undefined;

export const encodeImage = (image: ProgramImage): string =>
  JSON.stringify({ ...image, bytes: Buffer.from(image.bytes).toString("base64") });

export function prebuiltImage(): ProgramImage | undefined {
  if (typeof PREBUILT_INTERPRETER !== "string") return undefined;
  const image = JSON.parse(PREBUILT_INTERPRETER) as Omit<ProgramImage, "bytes"> & { bytes: string };
  return { ...image, bytes: Buffer.from(image.bytes, "base64") };
}
