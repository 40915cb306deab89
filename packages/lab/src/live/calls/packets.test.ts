import { buildEthernet, EtherType } from "@simlab/wire";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { packets } from "./packets.ts";

const frameOf = (etherType) => buildEthernet({ source: 2, destination: 4, etherType }, new Uint8Array(1400));

/** The call, between a network and a client that the test plays. */
async function listen(filter) {
  const rig = { batches: [], peer: { backlog: 0 }, watcher: undefined, endings: [] };
  const watch = async (_domain, watcher) => {
    rig.watcher = watcher;
    return () => Object.assign(rig, { watcher: undefined });
  };
  const call = {
    peer: rig.peer,
    send: (batch) => rig.batches.push(batch),
    onEnd: (then) => rig.endings.push(then),
    onInput() {},
  };
  void packets({ requireName() {}, running: { network: { watch, epoch: 0 } } }, { domain: "lan", filter }, call);
  await vi.advanceTimersByTimeAsync(0);
  const flood = (frames, frame = frameOf(EtherType.ipv4)) => {
    for (let sent = 0; sent < frames; sent++) rig.watcher(frame, 0, "a:eth0");
  };
  return Object.assign(rig, { flood });
}

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe("the packets of a page", () => {
  it("are a sample of a flood, with all that match the filter", async () => {
    const rig = await listen("arp");
    rig.flood(10_000, frameOf(EtherType.ipv4).subarray(0, 60));
    rig.flood(1, frameOf(EtherType.arp));
    vi.advanceTimersByTime(100);
    const { seen, packets: sent } = rig.batches.at(-1);
    expect([seen, sent.length, sent.at(-1).number]).toEqual([10_001, 4001, 10_001]);
  });

  it("pile up only so far for a client that reads nothing, and cost nothing once it has gone", async () => {
    const rig = await listen("arp");
    rig.peer.backlog = 1;
    for (let second = 0; second < 30; second++) {
      rig.flood(1000);
      vi.advanceTimersByTime(1000);
    }
    rig.flood(1, frameOf(EtherType.arp));
    expect(rig.batches).toHaveLength(1);
    rig.peer.backlog = 0;
    vi.advanceTimersByTime(100);
    expect(rig.batches[1].packets.at(-1).number).toBe(30_001);
    expect(rig.batches[1].packets.length).toBeLessThan(3000);
    for (const end of rig.endings) end();
    expect([rig.watcher, vi.getTimerCount()]).toEqual([undefined, 0]);
  });
});
