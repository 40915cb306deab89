import type { FunctionBuilder } from "./function.ts";
import type { ValueType } from "./opcodes.ts";
import { Value } from "./value.ts";

export interface Signature {
  readonly parameters: readonly ValueType[];
  readonly result?: ValueType;
}

type Body = (code: FunctionBuilder, ...parameters: Value[]) => Value;

/**
 * A WebAssembly function without side effects, for work too long to repeat at every use.
 * The interpreter's module holds it, and compiled regions import it from there.
 */
export interface Routine extends Signature {
  readonly name: string;
  readonly result: ValueType;
  readonly body: Body;
  call(...inputs: Value[]): Value;
}

const routines: Routine[] = [];

/** Every routine that the semantics define. Complete once the opcode table is loaded. */
export const ROUTINES: readonly Routine[] = routines;

export function routine(name: string, parameters: readonly ValueType[], result: ValueType, body: Body): Routine {
  const defined: Routine = {
    name,
    parameters,
    result,
    body,
    call(...inputs) {
      const value = new Value(result, undefined, inputs);
      value.routine = defined;
      return value;
    },
  };
  routines.push(defined);
  return defined;
}
