import { Checkpoint, type CheckpointRecord, type SavedOrigin } from "@simlab/node";
import { z } from "zod";

const bytes = z.custom<Uint8Array>((value) => value instanceof Uint8Array);

const tasksSchema = z.array(
  z.object({
    purpose: z.string(),
    script: z.string(),
    advice: z.string().optional(),
    isOptional: z.boolean().optional(),
  }),
);

const setupSchema = z.object({
  /** Without this the machine is given nothing. */
  needsAgent: z.boolean(),
  /** How long its agent may take to come up. */
  timeout: z.number().min(0),
  /** An archive for the agent to store first. */
  lateFiles: bytes.optional(),
  /** These need no other machine, and find the date in `$date`. */
  identity: tasksSchema,
  start: tasksSchema,
});

/** The launcher's side of one machine, in the field `host` of its saved BSD. Add fields with defaults only. */
const savedHostSchema = z.object({
  console: bytes,
  /** How much of the console no step has read yet. */
  unread: z.int().min(0),
  background: bytes,
  isOff: z.boolean(),
  /** Whether it has booted since it was last set up. */
  isFresh: z.boolean().default(false),
  /** Without it the checkpoint has no kernel either, and the machine cannot boot again. */
  setup: setupSchema.optional(),
  agent: z.object({ isReady: z.boolean(), lastId: z.int(), partialLine: z.string(), hasStreams: z.boolean() }),
});

export type MachineSetup = z.infer<typeof setupSchema>;
export type SavedHost = z.infer<typeof savedHostSchema>;

export async function readHost({ file, within = [] }: SavedOrigin): Promise<SavedHost> {
  const checkpoint = new Checkpoint(file);
  checkpoint.close();
  let record: CheckpointRecord | undefined = checkpoint.contents;
  for (const name of [...within, "host"]) record = record?.[name] as CheckpointRecord | undefined;
  return savedHostSchema.safeParse(record).data ?? checkpoint.refuse("a machine's console or agent is missing from it");
}
