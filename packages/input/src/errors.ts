import { getSystemErrorMap } from "node:util";

/** The work could not be done. The message is for the user, and the exit status is 1. */
export class Failure extends Error {
  readonly exitStatus: number = 1;
}

/** The command line or an input file is wrong. */
export class BadInput extends Failure {
  override readonly exitStatus: number = 2;
}

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const cause = error.cause instanceof Error ? error.cause.message : "";
  return error.message.includes(cause) ? error.message : `${error.message} (${cause})`;
}

/** "no such file or directory", without the call and the path that Node puts around it. */
export function systemCause(error: unknown): string {
  return getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? messageOf(error);
}
