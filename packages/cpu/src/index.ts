export type * from "./contract.ts";
export { Cpu } from "./cpu.ts";
export type { Inspector } from "./debug/inspector.ts";
export type * from "./debug/observer.ts";
export type { NamedRegister } from "./debug/registers.ts";
export type { Statistics } from "./execution.ts";
export { encodeImage } from "./interpreter/prebuilt.ts";
export { writeImage } from "./interpreter/program.ts";
