import { VECTOR } from "../state/architecture.ts";

const WITH_ERROR_CODE: readonly number[] = [
  VECTOR.DF,
  VECTOR.TS,
  VECTOR.NP,
  VECTOR.SS,
  VECTOR.GP,
  VECTOR.PF,
  VECTOR.AC,
];

/** An exception in the guest. It is thrown, but is no Error: a stack trace would cost more than its delivery. */
export class Fault {
  readonly vector: number;
  readonly code: number | undefined;

  constructor(vector: number, code = 0) {
    this.vector = vector;
    this.code = WITH_ERROR_CODE.includes(vector) ? code : undefined;
  }
}

export const protectionFault = (code = 0): Fault => new Fault(VECTOR.GP, code);

/** A fault that names a selector. */
export const selectorFault = (selector: number, vector: number = VECTOR.GP): Fault =>
  new Fault(vector, selector & 0xfffc);
