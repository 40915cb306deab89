export type * from "./contract.ts";
export { Cpu } from "./cpu.ts";
export type { Statistics } from "./execution.ts";
