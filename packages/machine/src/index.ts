export type * from "./ethernet.ts";
