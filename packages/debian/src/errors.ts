/** The work could not be done. The message is for the user, and the exit status is 1. */
export class Failure extends Error {
  readonly exitStatus: number = 1;
}

/** The command line or an input file is wrong. */
export class BadInput extends Failure {
  override readonly exitStatus: number = 2;
}

/** A package that was asked for by name is not in the list. */
export class UnknownPackage extends BadInput {
  constructor(
    readonly wanted: string,
    message: string,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const cause = error.cause instanceof Error ? error.cause.message : "";
  return error.message.includes(cause) ? error.message : `${error.message} (${cause})`;
}
