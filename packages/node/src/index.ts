// What a launcher needs. Nothing here loads the simulator.
export * from "@simlab/machine/checkpoint";
export { defaultBootOrder } from "./boot-order.ts";
export * from "./control/call-session.ts";
export { type NodeEvents, type NodeExit, NodeProcess } from "./control/client.ts";
export type {
  Cue,
  MachineDescription,
  Media,
  NicDescription,
  NodeStatus,
  SavedOrigin,
  SerialPortNumber,
} from "./control/protocol.ts";
export { installedPath } from "./installation.ts";
export * from "./panel/api.ts";
export type * from "./panel/views.ts";
export { joinWords } from "./shell/words.ts";
export { Transcript } from "./transcript.ts";
