/** A parser of input that others control. */
export interface FuzzTarget {
  /** Valid inputs, which the fuzzer damages. */
  samples(): Uint8Array[];
  /** Reads the input to its last field. Any error but a `refusal` is a finding. */
  run(input: Uint8Array): unknown;
  /** The error by which the parser says that its input is bad. */
  refusal?: abstract new (
    ...parameters: never[]
  ) => Error;
}
