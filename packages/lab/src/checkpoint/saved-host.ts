import { Checkpoint, type CheckpointRecord, type SavedOrigin } from "@simlab/node";
import { z } from "zod";

/** The launcher's side of one machine, in the field `host` of its saved BSD. Add fields with defaults only. */
const savedHostSchema = z.object({
  console: z.instanceof(Uint8Array),
  /** How much of the console no step has read yet. */
  unread: z.int().min(0),
  background: z.instanceof(Uint8Array),
  isOff: z.boolean(),
  agent: z.object({ isReady: z.boolean(), lastId: z.int(), partialLine: z.string(), hasStreams: z.boolean() }),
});

export type SavedHost = z.infer<typeof savedHostSchema>;

export async function readHost({ file, within = [] }: SavedOrigin): Promise<SavedHost> {
  const checkpoint = new Checkpoint(file);
  checkpoint.close();
  let record: CheckpointRecord | undefined = checkpoint.contents;
  for (const name of [...within, "host"]) record = record?.[name] as CheckpointRecord | undefined;
  return savedHostSchema.safeParse(record).data ?? checkpoint.refuse("a machine's console or agent is missing from it");
}
