// How one call of a control API is served, whatever carries it. A lab and a node each have their table of methods.
import { BadInput, Failure, messageOf } from "@simlab/debian";
import { z } from "zod";

/** What a client may send: each method's parameters, and its input while the call lasts. */
export type RequestTable = Record<string, { params: z.ZodType; input?: z.ZodType }>;

export type InputOf<Request> = Request extends { input: infer Schema } ? z.output<Schema> : never;
export type OutputOf<Answer> = Answer extends { output: infer Value } ? Value : never;
export type ResultOf<Answer> = Answer extends { result: infer Value } ? Value : null;

/** Any number of outputs, then a result or an error. `down` means that the lab was taken down on purpose. */
export type AnswerMessage =
  { output: unknown } | { result: unknown } | { error: string; kind: "invalid" | "failed" | "down" };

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
export interface ServedCall<Input, Output> {
  /** Aborted when the client has gone or the call has ended. */
  readonly signal: AbortSignal;
  readonly peer: Pick<Peer, "backlog" | "whenCaughtUp">;
  send(output: Output): void;
  onInput(listener: (input: Input) => void): void;
  /** Calls `then` when `signal` is aborted, or at once if it is. */
  onEnd(then: () => void): void;
}

export type HandlersOf<Requests extends RequestTable, Answers extends Record<keyof Requests, object>> = {
  [Name in keyof Requests]: (
    params: z.output<Requests[Name]["params"]>,
    call: ServedCall<InputOf<Requests[Name]>, OutputOf<Answers[Name]>>,
  ) => Promise<ResultOf<Answers[Name]>>;
};

type AnyHandler = (params: never, call: ServedCall<never, unknown>) => Promise<unknown>;

/** The result of a call that only its client or the lab's end can finish. */
export function untilEnd(call: Pick<ServedCall<never, never>, "onEnd">): Promise<null> {
  return new Promise((resolve) => call.onEnd(() => resolve(null)));
}

function checked<Value>(schema: z.ZodType<Value>, value: unknown): Value {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  throw new BadInput(error.issues.map(({ path, message }) => [...path, message].join(": ")).join("\n"));
}

/** Serves one call. A transport passes it each message, and tells it when the client has gone. */
export class CallSession<Requests extends RequestTable = RequestTable> {
  private readonly ending = new AbortController();
  private method: string | undefined;
  private listener: ((input: never) => void) | undefined;
  /** Input that came before the handler was ready for it. */
  private readonly early: never[] = [];

  constructor(
    private readonly requests: Requests,
    private readonly handlers: Record<keyof Requests, AnyHandler>,
    private readonly peer: Peer,
  ) {}

  receive(message: unknown): void {
    if (this.ending.signal.aborted) return;
    try {
      if (this.method === undefined) this.begin(message);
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

  private begin(message: unknown): void {
    const callSchema = z.object({ method: z.enum(Object.keys(this.requests)), params: z.unknown() });
    const { method, params } = checked(callSchema, message);
    this.method = method;
    const { signal } = this.ending;
    const call: ServedCall<never, unknown> = {
      signal,
      peer: this.peer,
      send: (output) => signal.aborted || this.peer.send({ output }),
      onEnd: (then) => (signal.aborted ? then() : signal.addEventListener("abort", then)),
      onInput: (listener) => {
        this.listener = listener;
        for (const input of this.early.splice(0)) listener(input);
      },
    };
    this.handlers[method](checked(this.requests[method].params, params) as never, call).then(
      (result) => this.answer({ result }),
      (error: unknown) => this.fail(error),
    );
  }

  private input(method: string, message: unknown): void {
    const schema = this.requests[method].input;
    if (!schema) throw new BadInput(`"${method}" takes no input`);
    const input = checked(schema, message) as never;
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
