import type { Connection, TcpHandler } from "../tcp/connection.ts";
import type { Forwarder, Transport } from "./forwarder.ts";
import type { LabNames } from "./lab-names.ts";
import {
  buildResponse,
  firstMessage,
  isQuery,
  isStandardQuery,
  LENGTH_PREFIX,
  parseQuestion,
  ResponseCode,
  withLength,
} from "./message.ts";

const MAXIMUM_LENGTH = { udp: 512, tcp: 0xffff };

/** Answers for the lab's names itself. Without a forwarder, no other name exists. */
export class DnsServer {
  constructor(
    private readonly names: LabNames,
    private readonly forwarder: Forwarder | undefined,
  ) {}

  /** Calls `respond` once, perhaps before returning. Returns false, and does not, if the message is no query. */
  resolve(query: Uint8Array, transport: Transport, respond: (response: Uint8Array) => void): boolean {
    if (!isQuery(query)) return false;
    const question = parseQuestion(query);
    if (!question || !isStandardQuery(query)) {
      respond(buildResponse(query, isStandardQuery(query) ? ResponseCode.formatError : ResponseCode.notImplemented));
      return true;
    }
    const found = this.names.lookUp(question);
    if (found === "foreign" && this.forwarder) {
      const kept = Uint8Array.from(query);
      this.forwarder.forward(kept, transport, (response) =>
        respond(response ?? buildResponse(kept, ResponseCode.serverFailure)),
      );
    } else if (typeof found === "string") {
      respond(buildResponse(query, ResponseCode.noSuchName));
    } else {
      respond(buildResponse(query, ResponseCode.success, found, MAXIMUM_LENGTH[transport]));
    }
    return true;
  }

  /** Answers a connection's queries one after another, and no faster than the guest reads. */
  serve(connection: Connection): TcpHandler {
    let stream: Uint8Array = new Uint8Array(0);
    let waitingFor: "response" | "room" | undefined;
    let held = 0;
    let ended = false;
    let working = false;
    const work = (): void => {
      if (working) return;
      working = true;
      for (let query = firstMessage(stream); query && !waitingFor; query = firstMessage(stream)) {
        stream = stream.subarray(LENGTH_PREFIX + query.length);
        waitingFor = "response";
        const accepted = this.resolve(query, "tcp", (response) => {
          waitingFor = connection.write(withLength(response)) ? undefined : "room";
          work();
        });
        if (!accepted) connection.abort();
      }
      working = false;
      if (waitingFor) return;
      connection.release(held);
      held = 0;
      if (ended) connection.end();
    };
    return {
      data(bytes) {
        stream = Buffer.concat([stream, bytes]);
        held += bytes.length;
        work();
      },
      end() {
        ended = true;
        work();
      },
      drain() {
        waitingFor = undefined;
        work();
      },
      reset() {
        stream = new Uint8Array(0);
      },
    };
  }
}
