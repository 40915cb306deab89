import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import {
  ArpOperation,
  BROADCAST_MAC,
  buildArp,
  buildEthernet,
  EtherType,
  LINK_MAGIC,
  MessageType,
  Outbox,
  readCaptureFile,
} from "@simlab/wire";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { linkPlan, macOf, plugIn, textFrame, textOf } from "./testing/adapter.ts";
import { erraticRelay } from "./testing/erratic-relay.ts";
import { eventually, MEDIATOR, openLab, serveMediator } from "./testing/mediator.ts";
import { ScriptedMachine } from "./testing/scripted-machine.ts";

const MS = 1e6;
const HOUR = 3600e9;
const WINDOW = 500e3;
const EPOCH = 1_700_000_000;

async function startLab(machines, plan = {}, source = undefined) {
  const links = machines.flatMap(({ numbers }) => numbers.map((number) => linkPlan(number)));
  const lockstep = { nodes: machines.map(({ name }) => name), epoch: EPOCH };
  const lab = await openLab(source ?? { join: (await serveMediator()).address }, { links, lockstep, ...plan });
  for (const machine of machines) await machine.join(lab.client);
  return lab;
}

const sendsAt = (name, number, start) =>
  new ScriptedMachine(name, [number], { start, timer: (self) => self.send(textFrame(macOf(number), name)) });

function listener(name, number) {
  const heard = [];
  const script = {
    frame: (self, frame) => heard.push([self.now, textOf(frame)]),
    carrier: (self, present) => heard.push([self.now, present]),
  };
  return Object.assign(new ScriptedMachine(name, [number], script), { heard });
}

describe("a lossy lab of machines whose every move depends on all that they have seen", () => {
  const END = 120 * MS;
  const askGateway = (mac) =>
    buildEthernet(
      { source: mac, destination: BROADCAST_MAC, etherType: EtherType.arp },
      buildArp({
        operation: ArpOperation.request,
        senderMac: mac,
        senderIp: 0x0a000209,
        targetMac: 0,
        targetIp: 0x0a000202,
      }),
    );
  const chatter = {
    start: 0,
    timer(self) {
      const adapter = self.pick(self.numbers.length);
      const mac = macOf(self.numbers[adapter]);
      const frame =
        self.pick(8) === 0
          ? askGateway(mac)
          : textFrame(mac, self.state.digest, self.pick(3) ? macOf(1 + self.pick(5)) : BROADCAST_MAC);
      self.send(frame, adapter);
      if (self.pick(30) === 0) self.link.flag();
      // Whole windows make for ties; other delays, for everything between.
      self.state.nextEvent = self.pick(2)
        ? self.now + self.pick(3 * MS)
        : (Math.floor(self.now / WINDOW) + 1 + self.pick(8)) * WINDOW;
    },
    frame(self) {
      if (self.pick(3) === 0)
        self.state.nextEvent = Math.min(self.state.nextEvent, self.now + self.pick(2) * self.pick(WINDOW));
    },
  };
  const impairments = {
    delay: 2 * MS,
    jitter: 1.8 * MS,
    loss: 0.1,
    duplicate: 0.1,
    reorder: 0.1,
    corrupt: 0.1,
    rate: 5e6,
  };

  async function begin({ seed = 1, erratic = false, source = undefined, from = undefined } = {}) {
    const machines = [
      ["a", [1]],
      ["b", [2]],
      ["router", [3, 4]],
      ["c", [5]],
    ].map(([name, numbers]) => new ScriptedMachine(name, numbers, chatter));
    machines[1].busy = erratic;
    if (from) for (const [index, machine] of machines.entries()) machine.state = structuredClone(from.states[index]);
    const links = [
      linkPlan(1, { impairments }),
      linkPlan(2),
      linkPlan(3),
      linkPlan(4, { domain: "wan", impairments }),
      linkPlan(5, { domain: "wan" }),
    ];
    const domains = { lan: { capture: true, gateway: { nat: false } }, wan: { capture: { file: "wan.pcapng" } } };
    const lockstep = { nodes: machines.map(({ name }) => name), epoch: EPOCH };
    const lab = await openLab(source ?? { join: (await serveMediator()).address }, {
      seed,
      domains,
      links,
      lockstep,
      restore: from?.network,
    });
    const relay = erratic ? await erraticRelay(Number(lab.client.location.split(":")[1])) : undefined;
    for (const machine of erratic ? machines.toReversed() : machines) await machine.join(lab.client, relay);
    return { ...lab, machines };
  }

  /** At each flag the launcher gives a machine work, as a step would. */
  async function finish({ client, folder, machines }, { pausing = false } = {}) {
    const holds = [];
    for (let time = 0; time < END; ) {
      const running = client.run({ until: END });
      if (pausing) await client.setLink("link2", {});
      const result = await running;
      ({ time } = result);
      holds.push(result);
      expect(machines.map(({ now }) => now)).toEqual(machines.map(() => time));
      machines[0].state.nextEvent = time;
    }
    await client.close();
    const captures = ["lan.pcap", "wan.pcapng"].map((name) => readFileSync(join(folder, name)).toString("base64"));
    return { holds, captures, states: machines.map(({ state }) => state) };
  }

  it("gives the same bytes whatever the host does, and others for another seed", async () => {
    const expected = await finish(await begin());
    expect(expected.holds.filter(({ reason }) => reason === "flag").length).toBeGreaterThan(3);
    for (const { received } of expected.states) expect(received).toBeGreaterThan(30);
    expect(await finish(await begin({ erratic: true }))).toEqual(expected);
    expect(await finish(await begin({ erratic: true }), { pausing: true })).toEqual(expected);
    expect(await finish(await begin({ erratic: true, source: { executable: MEDIATOR } }))).toEqual(expected);
    expect((await finish(await begin({ seed: 2 }))).states).not.toEqual(expected.states);
  });

  it("ends the same after pauses, breaks, a save and a restore", async () => {
    const toEnd = async ({ client, machines }) => {
      await client.run({ until: END, flags: false });
      return machines.map(({ state }) => state);
    };
    const expected = await toEnd(await begin());
    const lab = await begin({ erratic: true });
    for (let count = 0; count < 5; count++) {
      await Promise.all([lab.client.run({ until: END, flags: false }), lab.client.pause()]);
      expect(await lab.client.run({ until: END, flags: false, breakOn: "ether broadcast" })).toMatchObject({
        reason: "break",
      });
    }
    const from = { network: await lab.client.save(), states: structuredClone(lab.machines.map(({ state }) => state)) };
    expect(from.network.time).toBeLessThan(END);
    expect(from.network.links.flatMap(({ inFlight }) => inFlight)).not.toEqual([]);
    expect(await toEnd(lab)).toEqual(expected);
    expect(await toEnd(await begin({ from }))).toEqual(expected);
  });
});

describe("lockstep", () => {
  it("delivers a window later, breaks ties in the plan's order, and stamps captures with lab time", async () => {
    const target = listener("target", 3);
    const machines = [sendsAt("second", 2, 7 * MS), sendsAt("first", 1, 7 * MS), target];
    const { client, folder } = await startLab(machines, {
      links: [1, 2, 3].map((number) => linkPlan(number)),
      domains: { lan: { capture: true } },
    });
    expect(await client.run({ until: HOUR })).toEqual({ time: HOUR, reason: "time", flags: [] });
    expect(target.heard).toEqual([
      [0, true],
      [7.5 * MS, "first"],
      [7.5 * MS, "second"],
    ]);
    await client.close();
    const stamps = [...readCaptureFile(join(folder, "lan.pcap"))].map(({ nanoseconds }) =>
      Number(nanoseconds - BigInt(EPOCH) * 10n ** 9n),
    );
    expect(stamps).toEqual([7.5 * MS, 7.5 * MS]);
  });

  it("crosses an idle hour in two rounds", async () => {
    const { client } = await startLab([listener("a", 1), listener("b", 2)]);
    await client.run({ until: HOUR });
    expect((await client.status()).lockstep).toMatchObject({ rounds: 2, grants: 4 });
  });

  it("needs one round for each window of bulk traffic, and few for a lone busy node", async () => {
    const timer = (self) => {
      self.send(textFrame(macOf(1), "x".repeat(1400), macOf(2)));
      if (self.now < 20 * MS) self.state.nextEvent = self.now + 10_000;
    };
    const sender = Object.assign(new ScriptedMachine("sender", [1], { start: 0, timer }), { busy: true });
    const receiver = new ScriptedMachine("receiver", [2], {
      frame: (self) => self.send(textFrame(macOf(2), "ack", macOf(1))),
    });
    const { client } = await startLab([sender, receiver]);
    await client.run({ until: 1020 * MS });
    expect([sender.state.received, receiver.state.received]).toEqual([2001, 2001]);
    expect((await client.status()).lockstep.rounds).toBeLessThanOrEqual((20 * MS) / WINDOW + 15);
  });

  it("holds one window after a flag, also of a node that has no adapter", async () => {
    const flagger = new ScriptedMachine("flagger", [], { start: 30 * MS, timer: (self) => self.link.flag() });
    const busy = Object.assign(listener("busy", 1), { busy: true });
    const { client } = await startLab([busy, flagger]);
    expect(await client.run({ until: HOUR })).toEqual({
      time: 30.5 * MS,
      reason: "flag",
      flags: [{ node: "flagger", time: 30 * MS }],
    });
    expect([busy.now, flagger.now]).toEqual([30.5 * MS, 30.5 * MS]);
  });

  it("changes links and injects frames at the time of the hold", async () => {
    const target = listener("target", 2);
    const { client } = await startLab([sendsAt("delayed", 1, 40 * MS), target]);
    await client.run({ until: 10 * MS });
    await client.setLink("link2", { state: "down" });
    await client.inject(
      "lan",
      [1, 15].map((delay) => ({ delay: delay * MS, bytes: textFrame(macOf(2), `after ${delay}`, macOf(2)) })),
    );
    await client.run({ until: 20 * MS });
    await client.setLink("link2", { state: "up" });
    await client.setLink("link1", { delay: 10 * MS });
    await client.run({ until: HOUR });
    expect(target.heard).toEqual([
      [0, true],
      [10 * MS, false],
      [20 * MS, true],
      [25 * MS, "after 15"],
      [50 * MS, "delayed"],
    ]);
  });

  it("breaks just before a matching frame, and then delivers it", async () => {
    const target = listener("target", 2);
    const { client } = await startLab([sendsAt("sender", 1, MS), target]);
    const result = await client.run({ until: HOUR, breakOn: "ether broadcast" });
    expect(result).toMatchObject({ time: 1.5 * MS, reason: "break", frame: { domain: "lan", from: "link1" } });
    expect([textOf(Buffer.from(result.frame.bytes, "base64")), target.now, target.state.received]).toEqual([
      "sender",
      1.5 * MS,
      0,
    ]);
    expect(await client.run({ until: HOUR, breakOn: "ether broadcast" })).toMatchObject({ reason: "time" });
    expect(target.heard.at(-1)).toEqual([1.5 * MS, "sender"]);
  });

  it("restores a network that format 1 saved", async () => {
    const line = { up: true, impairments: {}, random: [1, 2, 3, 4], busyUntil: 0, lastArrival: 0, inFlight: [] };
    const inFlight = [{ arrival: HOUR + MS, bytes: "+s0hAAAC+s0hAAABiLVzYXZlZA==" }];
    const addresses = [{ mac: macOf(2), vlan: 0, port: "link2", seen: HOUR - MS }];
    const restore = {
      format: 1,
      time: HOUR,
      domains: [{ name: "lan", addresses, neighbours: [], services: {} }],
      links: [
        { name: "link1", ...line, impairments: { delay: MS }, inFlight },
        { name: "link2", ...line },
        { name: "link3", ...line },
      ],
    };
    const machines = [1, 2, 3].map((number) => listener(`node${number}`, number));
    const { client } = await startLab(machines, { restore });
    expect(await client.save()).toEqual(restore);
    await client.run({ until: 2 * HOUR });
    expect(machines.map(({ heard }) => heard.slice(1))).toEqual([[], [[MS, "saved"]], []]);
  });

  it("reports a node that dies, and runs on without it, or with another in its place", async () => {
    const dying = new ScriptedMachine("dying", [1], { start: 5 * MS, timer: (self) => self.link.close() });
    const survivor = listener("survivor", 2);
    const { client } = await startLab([dying, survivor]);
    expect(await client.run({ until: HOUR })).toMatchObject({ reason: "lost", lost: { node: "dying" } });
    expect(await client.run({ until: HOUR })).toMatchObject({ reason: "time", time: HOUR });
    await sendsAt("dying", 1, MS).join(client);
    await client.run({ until: 2 * HOUR });
    expect(survivor.heard.at(-1)).toEqual([HOUR + 1.5 * MS, "dying"]);
  });

  it("reports a node that holds a grant and falls silent", async () => {
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
    onTestFinished(() => void vi.useRealTimers());
    const { address, port } = await serveMediator();
    const { client } = await startLab([], { lockstep: { nodes: ["frozen"], epoch: 0 } }, { join: address });
    const socket = connect(port, "127.0.0.1");
    const outbox = new Outbox((bytes) => socket.write(bytes));
    outbox.bytes(LINK_MAGIC);
    outbox.json(MessageType.hello, {
      version: 1,
      role: "node",
      ports: [],
      lockstep: { lab: client.lab, node: "frozen" },
    });
    await once(socket, "data");
    const running = client.run({ until: HOUR });
    for (let seconds = 0; seconds <= 60; seconds += 5) {
      expect((await client.status()).lockstep.waitingFor).toEqual(["frozen"]);
      vi.advanceTimersByTime(5000);
    }
    expect((await running).lost).toEqual({ node: "frozen", cause: "it gave no sign of life for 60 s" });
  });

  it("lets every node go when its lab ends", async () => {
    const machines = [listener("wired", 1), new ScriptedMachine("lone", [])];
    await (await startLab(machines)).client.close();
    await eventually(() =>
      expect(machines.map(({ lost }) => lost)).toEqual(machines.map(() => "lost the mediator: its lab has ended")),
    );
  });

  it("goes on past a machine that is off", async () => {
    const timer = (self) => {
      self.on = false;
    };
    const off = new ScriptedMachine("off", [1], { start: MS, timer });
    const { client } = await startLab([off, sendsAt("other", 2, 9 * MS)]);
    await client.run({ until: HOUR });
    expect([off.now, off.link.time]).toEqual([MS, HOUR]);
  });

  it("throws out a node that breaks its promise", async () => {
    const timer = (self) => self.cables[0].send(textFrame(macOf(1), "from the past"), MS);
    const liar = new ScriptedMachine("liar", [1], { start: 9 * MS, timer });
    const { client } = await startLab([liar, listener("other", 2)]);
    expect((await client.run({ until: HOUR })).lost.cause).toBe(
      "it acted at 1000000 ns, after promising to be idle until 9000000 ns",
    );
    await eventually(() => expect(liar.lost).toMatch(/after promising/));
  });

  it("refuses what would make a run unrepeatable", async () => {
    await expect(startLab([], { domains: { lan: { gateway: true } } })).rejects.toThrow(
      "gateway.nat reaches outside the lab",
    );
    const { client } = await startLab([], { links: [linkPlan(1)], lockstep: { nodes: ["late"], epoch: 0 } });
    await expect(plugIn(1, client.connectString("lan"))).rejects.toThrow("takes only its own nodes");
    await expect(client.run({ until: MS })).rejects.toThrow("not all nodes have joined: late");
    await expect(startLab([], { restore: { format: 2 } })).rejects.toThrow("this release reads format 1 only");
  });
});
