// The container alone. Nothing here loads the simulator.
export { Bulk, type CheckpointRecord, type CheckpointValue, FileBulk, MemoryBulk } from "./bulk.ts";
export { CheckpointError } from "./format.ts";
export { Checkpoint, isCheckpoint } from "./reader.ts";
export { type WriteOptions, writeCheckpoint } from "./writer.ts";
