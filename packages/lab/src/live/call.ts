import type { HandlersOf, ServedCall } from "@simlab/node";
import type { Answers, Input, Method, Output, REQUESTS } from "./api.ts";

export { CallSession, type Peer, untilEnd, WentDown } from "@simlab/node";

/** A call in progress, as its handler sees it. */
export type Call<Name extends Method> = ServedCall<Input<Name>, Output<Name>>;
export type Handlers = HandlersOf<typeof REQUESTS, Answers>;
