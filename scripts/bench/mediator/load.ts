import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { BROADCAST_MAC, buildEthernet, ETHERNET_HEADER_LENGTH, type Mac } from "@simlab/wire";
import type { Plug, Switch } from "./switches.ts";

const FIRST_MAC = 0xfacd_2100_0000;
const EXPERIMENTAL_TYPE = 0x88b5;
const LEARN_MILLISECONDS = 300;
const WARM_UP_NANOSECONDS = 5e8;
const WARM_UP_WAITS = 40;
const WARM_UP_WAIT_MILLISECONDS = 100;
const MEASURE_MILLISECONDS = 1500;
/** After this long without a delivery, the frames in flight count as dropped. */
const STALL_MILLISECONDS = 20;
const CROWD_WINDOW = 32;
const CROWD_FRAME_LENGTH = 64;
const NANOSECONDS_PER_CLOCK_TICK = 1e7;

const frame = (source: Mac, destination: Mac, length: number): Uint8Array =>
  buildEthernet({ source, destination, etherType: EXPERIMENTAL_TYPE }, new Uint8Array(length - ETHERNET_HEADER_LENGTH));

/** Unicast from one plug to another, with a fixed number of frames in flight. Only delivered frames count. */
class Flow {
  delivered = 0;
  private bytes = 0;
  private lastSeen = -1;
  private readonly burst: Buffer;

  constructor(
    private readonly from: Plug,
    to: Plug,
    private readonly record: Uint8Array,
    window: number,
  ) {
    this.burst = Buffer.concat(new Array(window).fill(record));
    to.input.on("data", (data: Buffer) => this.arrived(data.length));
  }

  /** Starts the flow, or starts it again if a switch has dropped all of its window. */
  nudge(): void {
    if (this.delivered === this.lastSeen || this.lastSeen < 0) this.from.output.write(this.burst);
    this.lastSeen = this.delivered;
  }

  private arrived(length: number): void {
    this.bytes += length;
    const fresh = Math.floor(this.bytes / this.record.length) - this.delivered;
    this.delivered += fresh;
    if (fresh > 0) this.from.output.write(this.burst.subarray(0, fresh * this.record.length));
  }
}

/** Plugs clients in, and lets the switch learn where they are. */
async function populate(subject: Switch, clients: number, perDomain: number): Promise<Plug[]> {
  const plugs: Plug[] = [];
  for (let index = 0; index < clients; index++)
    plugs.push(await subject.plug(`domain${Math.floor(index / perDomain)}`, FIRST_MAC + index));
  for (const [index, { input, output }] of plugs.entries()) {
    input.resume();
    output.write(subject.encode(frame(FIRST_MAC + index, BROADCAST_MAC, CROWD_FRAME_LENGTH)));
  }
  await sleep(LEARN_MILLISECONDS + 2 * clients);
  return plugs;
}

/** How much `reading` grows for each frame delivered, once warm. */
async function perFrame(subject: Switch, flows: Flow[], reading: () => number): Promise<number> {
  const delivered = (): number => flows.reduce((sum, flow) => sum + flow.delivered, 0);
  // By the switch's own processor time, so that a busy host does not leave its code unoptimised.
  const warm = processorTime(subject.pid) + WARM_UP_NANOSECONDS;
  for (let wait = 0; wait < WARM_UP_WAITS && processorTime(subject.pid) < warm; wait++)
    await sleep(WARM_UP_WAIT_MILLISECONDS);
  const [framesBefore, before] = [delivered(), reading()];
  await sleep(MEASURE_MILLISECONDS);
  if (delivered() === framesBefore) throw new Error("the switch delivered no frame");
  return (reading() - before) / (delivered() - framesBefore);
}

/** Frames per second from one client to another. */
export async function measureRate(subject: Switch, length: number, window: number): Promise<number> {
  const [from, to] = await populate(subject, 2, Infinity);
  const flow = new Flow(from, to, subject.encode(frame(FIRST_MAC, FIRST_MAC + 1, length)), window);
  const nudging = setInterval(() => flow.nudge(), STALL_MILLISECONDS);
  const milliseconds = await perFrame(subject, [flow], () => performance.now());
  clearInterval(nudging);
  return 1000 / milliseconds;
}

export interface CrowdCost {
  nanosecondsPerFrame: number;
  peakMebibytes: number;
}

/** Every client sends to its neighbour, all at once. */
export async function measureCrowd(subject: Switch, clients: number, perDomain: number): Promise<CrowdCost> {
  const plugs = await populate(subject, clients, perDomain);
  const flows = plugs.map((plug, index) => {
    const record = subject.encode(frame(FIRST_MAC + index, FIRST_MAC + (index ^ 1), CROWD_FRAME_LENGTH));
    return new Flow(plug, plugs[index ^ 1], record, CROWD_WINDOW);
  });
  for (const flow of flows) flow.nudge();
  const nanosecondsPerFrame = await perFrame(subject, flows, () => processorTime(subject.pid));
  const peak = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${subject.pid}/status`, "utf8"));
  return { nanosecondsPerFrame, peakMebibytes: Number(peak?.[1]) / 1024 };
}

/** User and system time: fields 14 and 15 of proc_pid_stat(5). */
function processorTime(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) * NANOSECONDS_PER_CLOCK_TICK;
}
