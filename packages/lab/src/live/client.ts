import { connect } from "node:net";
import { BadInput, Failure, systemCause } from "../errors.ts";
import type { AnswerMessage, CallMessage, Input, Method, Output, Params, Result } from "./api.ts";
import { WentDown } from "./call.ts";
import { readMessages, socketAddress, writeMessage } from "./socket.ts";

const ERRORS = { invalid: BadInput, failed: Failure, down: WentDown };

export interface OpenCall<Name extends Method> {
  /** Undefined if the call was cancelled. */
  readonly result: Promise<Result<Name> | undefined>;
  send(input: Input<Name>): void;
  /** Reads no more output until `work` has settled. Does nothing while it waits already. */
  waitFor(work: () => Promise<unknown>): void;
  cancel(): void;
}

/** The control API of one running lab. */
export class LabClient {
  constructor(
    readonly name: string,
    private readonly socketPath: string,
  ) {}

  /** A call that has only a result. `patience` is in milliseconds. */
  async ask<Name extends Method>(method: Name, params: Params<Name>, patience?: number): Promise<Result<Name>> {
    const call = this.open(method, params, () => {});
    const timer = patience === undefined ? undefined : setTimeout(call.cancel, patience);
    const result = await call.result.finally(() => clearTimeout(timer));
    if (result === undefined) throw new Failure(`lab "${this.name}" does not answer`);
    return result;
  }

  open<Name extends Method>(
    method: Name,
    params: Params<Name>,
    onOutput: (output: Output<Name>) => void,
  ): OpenCall<Name> {
    const { address, release } = socketAddress(this.socketPath);
    const socket = connect(address).on("close", release);
    let cancel = (): void => {};
    const result = new Promise<Result<Name> | undefined>((resolve, reject) => {
      cancel = () => resolve(undefined);
      const lose = (cause: string): void => reject(new Failure(`lost lab "${this.name}": ${cause}`));
      socket.on("error", (error) => lose(systemCause(error))).on("close", () => lose("its launcher hung up"));
      readMessages(socket, (received) => {
        const message = received as AnswerMessage;
        if ("output" in message) onOutput(message.output as Output<Name>);
        else if ("result" in message) resolve(message.result as Result<Name>);
        else reject(new ERRORS[message.kind](message.error));
      });
    }).finally(() => socket.destroy());
    writeMessage(socket, { method, params } satisfies CallMessage);
    return {
      result,
      cancel,
      send: (input) => writeMessage(socket, input),
      waitFor(work) {
        if (socket.isPaused()) return;
        socket.pause();
        const resume = (): unknown => socket.resume();
        work().then(resume, resume);
      },
    };
  }
}
