import type { UplinkConfig } from "../config/domains.ts";
import { Channel } from "../host/channel.ts";
import { errorCode } from "../host/libc.ts";
import type { Segment, Service } from "../port.ts";
import type { HostAdapter } from "./host-adapter.ts";
import { SegmentJoiner } from "./segment-joiner.ts";
import { openSnoop } from "./snoop.ts";
import { openTap } from "./tap.ts";

const DROP_CAUSES: Readonly<Record<string, string | undefined>> = {
  EAGAIN: "queue-full",
  ENOBUFS: "queue-full",
  EMSGSIZE: "too-long",
  EIO: "link-down",
  ENETDOWN: "link-down",
};

/** Bridges a domain to a real network. Throws an error that says what is missing if it cannot. */
export function startUplink(segment: Segment, config: UplinkConfig): Service {
  const name = config.tap === undefined ? `snoop ${config.snoop}` : `tap ${config.tap}`;
  const adapter = openAdapter(segment, config);
  const dropFor = (error: unknown): void => attachment.drop(DROP_CAUSES[errorCode(error) ?? ""] ?? "host-error");
  const emit = (frame: Uint8Array): void => attachment.send(frame);
  let failure: string | undefined;
  const channel = new Channel(adapter.descriptor, {
    read: () => adapter.read(emit) || attachment.drop("malformed"),
    failed(error) {
      // A packet socket outlasts any error, such as its adapter going down. A TAP device fails only when it is deleted.
      if (config.tap === undefined) {
        dropFor(error);
        return true;
      }
      failure = "the device was deleted";
      segment.log.error(`${name} has stopped: ${failure}`);
      return false;
    },
  });
  const outgoing = new SegmentJoiner((message, frames) => {
    try {
      channel.write(message);
    } catch (error) {
      for (let frame = 0; frame < frames; frame++) dropFor(error);
    }
  });
  const attachment = segment.attach({
    name,
    kind: "uplink",
    // What a snooped adapter is given goes out on a wire, where joining would gain nothing.
    deliver: config.tap === undefined ? (frame) => outgoing.pass(frame) : (frame) => outgoing.join(frame),
  });
  return {
    status: () => ({ ...config, stopped: failure }),
    close() {
      outgoing.flush();
      attachment.detach();
      channel.close();
    },
  };
}

function openAdapter({ mtu, log }: Segment, { tap, snoop = "" }: UplinkConfig): HostAdapter {
  const warn = (message: string): void => log.warn(message);
  try {
    if (process.platform !== "linux")
      throw new Error("that works only on Linux. A gateway reaches the network on any host");
    return tap === undefined ? openSnoop(snoop, warn) : openTap(tap, mtu, warn);
  } catch (error) {
    const attempt = tap === undefined ? `snoop on ${snoop}` : `use the TAP device ${tap}`;
    throw new Error(`cannot ${attempt}: ${(error as Error).message}`, { cause: error });
  }
}
