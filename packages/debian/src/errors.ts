import { BadInput } from "@simlab/input";

export { BadInput, Failure, messageOf } from "@simlab/input";

/** A package that was asked for by name is not in the list. */
export class UnknownPackage extends BadInput {
  constructor(
    readonly wanted: string,
    message: string,
  ) {
    super(message);
  }
}
