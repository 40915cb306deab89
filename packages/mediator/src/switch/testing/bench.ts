import { pino } from "pino";
import { LabClock } from "../../time/lab-clock.ts";
import { Domain } from "../domain.ts";

/** A domain with a port of each of these kinds. `send` tells what each port got, and `reach` which ports got anything. */
export function switchBench(options = {}, kinds = ["native", "native", "native"]) {
  const clock = new LabClock(0);
  const warnings = [];
  const log = pino({ level: "warn" }, { write: (line) => warnings.push(JSON.parse(line).msg) });
  const domain = new Domain({ name: "lan", clock, log, seed: 1, ...options });
  const inboxes = kinds.map(() => []);
  const ports = kinds.map((kind, index) =>
    domain.attach({ name: `port${index}`, kind, deliver: (frame) => inboxes[index].push(frame.slice()) }),
  );
  const send = (from, frame) => {
    ports[from].send(frame);
    return inboxes.map((inbox) => inbox.splice(0));
  };
  const reach = (from, frame) => send(from, frame).flatMap((frames, index) => (frames.length > 0 ? [index] : []));
  return { domain, clock, ports, warnings, send, reach };
}
