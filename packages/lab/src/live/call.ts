import { z } from "zod";
import { BadInput, Failure, messageOf } from "../errors.ts";
import {
  type AnswerMessage,
  type CheckedParams,
  type Input,
  type Method,
  type Output,
  REQUESTS,
  type Result,
} from "./api.ts";

/** The lab was taken down on purpose. */
export class WentDown extends Failure {}

/** One client's connection, whatever carries it. */
export interface Peer {
  send(message: AnswerMessage): void;
  /** How many bytes the client has left unread. */
  readonly backlog: number;
  /** Calls `then` once the client has read everything. */
  whenCaughtUp(then: () => void): void;
  /** Hangs up after what has been sent. */
  end(): void;
}

/** A call in progress, as its handler sees it. */
export interface Call<Name extends Method> {
  /** Aborted when the client has gone or the call has ended. */
  readonly signal: AbortSignal;
  readonly peer: Pick<Peer, "backlog" | "whenCaughtUp">;
  send(output: Output<Name>): void;
  onInput(listener: (input: Input<Name>) => void): void;
  /** Calls `then` when `signal` is aborted, or at once if it is. */
  onEnd(then: () => void): void;
}

/** The result of a call that only its client or the lab's end can finish. */
export function untilEnd(call: Pick<Call<Method>, "onEnd">): Promise<null> {
  return new Promise((resolve) => call.onEnd(() => resolve(null)));
}

export type Handlers = {
  [Name in Method]: (params: CheckedParams<Name>, call: Call<Name>) => Promise<Result<Name>>;
};

const callSchema = z.object({ method: z.enum(Object.keys(REQUESTS) as Method[]), params: z.unknown() });

function checked<Value>(schema: z.ZodType<Value>, value: unknown): Value {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  throw new BadInput(error.issues.map(({ path, message }) => [...path, message].join(": ")).join("\n"));
}

/** Serves the one call of a connection. A transport passes it each message, and tells it when the client has gone. */
export class CallSession {
  private readonly ending = new AbortController();
  private method: Method | undefined;
  private listener: ((input: never) => void) | undefined;
  /** Input that came before the handler was ready for it. */
  private readonly early: never[] = [];

  constructor(
    private readonly handlers: Handlers,
    private readonly peer: Peer,
  ) {}

  receive(message: unknown): void {
    if (this.ending.signal.aborted) return;
    try {
      if (this.method === undefined) this.begin(checked(callSchema, message));
      else this.input(this.method, message);
    } catch (error) {
      this.fail(error);
    }
  }

  fail(error: unknown): void {
    const kind = error instanceof BadInput ? "invalid" : error instanceof WentDown ? "down" : "failed";
    this.answer({ error: messageOf(error), kind });
  }

  closed(): void {
    this.ending.abort();
  }

  private begin<Name extends Method>({ method, params }: { method: Name; params: unknown }): void {
    this.method = method;
    const { signal } = this.ending;
    const call: Call<Name> = {
      signal,
      peer: this.peer,
      send: (output) => signal.aborted || this.peer.send({ output }),
      onEnd: (then) => (signal.aborted ? then() : signal.addEventListener("abort", then)),
      onInput: (listener) => {
        this.listener = listener;
        for (const input of this.early.splice(0)) listener(input);
      },
    };
    this.handlers[method](checked<unknown>(REQUESTS[method].params, params) as CheckedParams<Name>, call).then(
      (result) => this.answer({ result }),
      (error: unknown) => this.fail(error),
    );
  }

  private input(method: Method, message: unknown): void {
    const request = REQUESTS[method];
    if (!("input" in request)) throw new BadInput(`"${method}" takes no input`);
    const input = checked<unknown>(request.input, message) as never;
    if (this.listener) this.listener(input);
    else this.early.push(input);
  }

  private answer(message: AnswerMessage): void {
    if (this.ending.signal.aborted) return;
    this.ending.abort();
    this.peer.send(message);
    this.peer.end();
  }
}
