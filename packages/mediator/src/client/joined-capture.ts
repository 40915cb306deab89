import { startCapture } from "../capture/capture.ts";
import type { CaptureSettings } from "../config/settings.ts";
import type { Service } from "../port.ts";
import type { MediatorClient } from "./client.ts";

/** A shared mediator writes no file for a lab. It streams the domain's frames, and the launcher's process records them. */
export async function startJoinedCapture(
  client: MediatorClient,
  domain: string,
  settings: CaptureSettings,
): Promise<Service> {
  let now = 0;
  let record: ((frame: Uint8Array, from: { name: string }) => void) | undefined;
  const capture = startCapture(
    {
      clock: {
        now: () => now,
        get epoch() {
          return client.epoch;
        },
      },
      log: { error: (message) => client.emit("warning", message) },
      observe(observer) {
        record = observer;
        return () => {
          record = undefined;
        };
      },
    },
    settings,
  );
  try {
    await client.watch(domain, (frame, time, name) => {
      now = time;
      record?.(frame, { name });
    });
  } catch (error) {
    await capture.close();
    throw error;
  }
  return capture;
}
