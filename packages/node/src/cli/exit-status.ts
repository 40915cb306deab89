import { InputError } from "@simlab/machine";

export const FAILURE = 1;
export const BAD_INPUT = 2;

/** Work that failed through no fault in what the user gave us. Its message is all that they need to see. */
export class Failure extends Error {}

export const isExpected = (error: unknown): boolean => error instanceof InputError || error instanceof Failure;
export const exitStatusOf = (error: unknown): number => (error instanceof InputError ? BAD_INPUT : FAILURE);
