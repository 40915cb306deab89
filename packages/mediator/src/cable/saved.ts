import { z } from "zod";
import { parsedImpairmentsSchema } from "../config/impairments.ts";

/** A link in a lab checkpoint. Later releases must read it: add fields with defaults, and change none. */
export const savedCableSchema = z.object({
  up: z.boolean(),
  impairments: parsedImpairmentsSchema,
  random: z.tuple([z.int32(), z.int32(), z.int32(), z.int32()]),
  busyUntil: z.number(),
  lastArrival: z.number(),
  inFlight: z.array(z.object({ arrival: z.number(), bytes: z.base64() })),
});

export type SavedCable = z.infer<typeof savedCableSchema>;
