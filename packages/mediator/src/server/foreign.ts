// Clients that send nothing but frames: QEMU on a raw port, and browsers or v86 on a plain WebSocket.
import { type Channel, LinkError, MAX_FRAME_LENGTH, Outbox, RAW_HEADER_LENGTH, RecordDecoder } from "@simlab/wire";
import type { WebSocket } from "ws";
import type { Endpoint } from "../cable/cable.ts";
import { Limits } from "../limits.ts";
import type { Mediator, Seat } from "../mediator.ts";
import type { Visit } from "./gate.ts";

/** QEMU passes on frames of up to 68 KiB. They are dropped as too long; a greater length is garbage. */
export const LONGEST_FOREIGN_MESSAGE = MAX_FRAME_LENGTH + 64 * 1024;
/** What a queued WebSocket message costs beyond its bytes, roughly. */
const MESSAGE_OVERHEAD = 256;
const POLICY_VIOLATION = 1008;
const GOING_AWAY = 1001;
const MAX_CLOSE_REASON = 120;

function takeSeat(
  mediator: Mediator,
  visit: Visit,
  domain: string,
  kind: "raw" | "websocket",
  endpoint: Endpoint,
): Seat | LinkError {
  try {
    const seat = mediator.admit({ domain, kind, name: `${kind} ${visit.peer}` }, endpoint);
    visit.admitted();
    const { log } = seat.cable.domain;
    log.info({ port: seat.cable.name }, "a port has joined");
    const leave = (): void => {
      log.info({ port: seat.cable.name }, "a port has left");
      seat.leave();
    };
    return { ...seat, leave };
  } catch (error) {
    if (!(error instanceof LinkError)) throw error;
    visit.refused(error.code, error.message);
    return error;
  }
}

export function serveRaw(mediator: Mediator, channel: Channel, visit: Visit, domain: string): void {
  const outbox = new Outbox(channel.write);
  const seat = takeSeat(mediator, visit, domain, "raw", {
    deliver(frame) {
      if (outbox.backlog + frame.length > Limits.clientBacklogBytes) return false;
      outbox.rawFrame(frame);
      return true;
    },
    evict: () => channel.destroy(),
  });
  if (seat instanceof LinkError) {
    channel.destroy();
    return;
  }
  const { cable } = seat;
  const decoder = new RecordDecoder(RAW_HEADER_LENGTH, LONGEST_FOREIGN_MESSAGE, (bytes, start, end) =>
    cable.send(bytes.subarray(start + RAW_HEADER_LENGTH, end)),
  );
  channel.listen((bytes) => {
    try {
      decoder.push(bytes);
    } catch (error) {
      cable.drop("bad-framing");
      visit.refused("protocol", (error as Error).message);
      channel.destroy();
    }
  }, seat.leave);
}

export function servePlainWebSocket(mediator: Mediator, socket: WebSocket, visit: Visit, domain: string): void {
  let backlog = 0;
  const seat = takeSeat(mediator, visit, domain, "websocket", {
    deliver(frame) {
      const cost = frame.length + MESSAGE_OVERHEAD;
      if (backlog + cost > Limits.clientBacklogBytes) return false;
      backlog += cost;
      socket.send(Buffer.from(frame), () => {
        backlog -= cost;
      });
      return true;
    },
    evict: () => socket.close(GOING_AWAY),
  });
  if (seat instanceof LinkError) {
    socket.close(POLICY_VIOLATION, seat.message.slice(0, MAX_CLOSE_REASON));
    return;
  }
  socket.on("message", (data: Buffer, binary) => {
    if (binary) seat.cable.send(new Uint8Array(data.buffer, data.byteOffset, data.length));
    else seat.cable.drop("not-binary");
  });
  socket.on("error", () => seat.cable.drop("bad-framing"));
  socket.once("close", seat.leave);
}
