import { getSystemErrorMap } from "node:util";
import { messageOf } from "@simlab/debian";

export { BadInput, Failure, messageOf } from "@simlab/debian";

/** "no such file or directory", without the call and the path that Node puts around it. */
export function systemCause(error: unknown): string {
  return getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? messageOf(error);
}
