export type * from "./contract.ts";
export { Cpu } from "./cpu.ts";
export type { Statistics } from "./execution.ts";
export { encodeImage } from "./interpreter/prebuilt.ts";
export { writeImage } from "./interpreter/program.ts";
