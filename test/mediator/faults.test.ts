import { once } from "node:events";
import { connect } from "node:net";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { WebSocket } from "ws";
import { tcpPair } from "../../packages/mediator/src/gateway/testing/tcp-pair.ts";
import { Limits } from "../../packages/mediator/src/limits.ts";
import { linkPlan, macOf, plugIn, textFrame, textOf } from "./testing/adapter.ts";
import { eventually, openLab, serveMediator } from "./testing/mediator.ts";
import { ScriptedMachine } from "./testing/scripted-machine.ts";

function planted(): never {
  throw new Error("planted");
}

const SENDERS = {
  async raw({ server }) {
    const socket = connect(await server.listenRaw("lan", { host: "127.0.0.1", port: 0 }), "127.0.0.1");
    onTestFinished(() => void socket.on("error", () => {}).destroy());
    return (frame) => socket.write(Buffer.concat([Buffer.of(0, 0, 0, frame.length), frame]));
  },
  async websocket({ address }) {
    const socket = new WebSocket(`ws://${address}/domains/lan`);
    onTestFinished(() => socket.terminate());
    await once(socket, "open");
    return (frame) => socket.send(frame);
  },
};

describe("an unexpected exception", () => {
  it.each(Object.keys(SENDERS))("costs a %s client one frame", async (kind) => {
    const served = await serveMediator();
    const domain = served.mediator.root.domain("lan");
    domain.observe((frame) => textOf(frame) === "poison" && planted());
    domain.attach({ name: "broken", kind: "gateway", deliver: planted });
    const witness = await plugIn(1, `lan@${served.address}`);
    const send = await SENDERS[kind](served);
    for (const text of ["poison", "sound"]) send(textFrame(macOf(2), text));
    await eventually(() => expect(witness.texts).toEqual(["sound"]));
    expect(served.server.status().drops).toEqual({ "internal-error": 2 });
    expect(served.logged).toContain("a fault in the mediator cost a frame or a flow: Error: planted");
  });

  it("ends only the WebSocket that was being admitted", async () => {
    const { mediator, address } = await serveMediator();
    vi.spyOn(mediator, "admit").mockImplementationOnce(planted);
    await new Promise((closed) => new WebSocket(`ws://${address}/domains/lan`).on("error", closed).on("close", closed));
    expect((await plugIn(1, address)).carriers).toEqual([true]);
  });

  it("in a timer stops no other", async () => {
    const { clock, drops } = (await serveMediator()).mediator.root.domain("lan");
    clock.after(0, planted);
    await new Promise((fired) => clock.after(0, fired));
    expect(drops.toJSON()).toEqual({ "internal-error": 1 });
  });

  it.each([
    ["a segment", (connection) => vi.spyOn(connection.sender, "acknowledge")],
    ["a timer", (connection) => vi.spyOn(connection, "acknowledge")],
  ])("in %s of a TCP connection resets both its ends", (_, spyOn) => {
    const { establish, until, client, server, stacks, messages } = tcpPair({ containFaults: true });
    establish();
    spyOn(server.connection).mockImplementationOnce(planted);
    client.connection.write(Buffer.from("hello"));
    until(() => client.events.length > 0);
    expect([client.events, server.events]).toEqual([["reset"], ["reset"]]);
    expect(stacks.map(({ count }) => count)).toEqual([0, 0]);
    expect(messages).toEqual([expect.stringContaining("planted")]);
  });
});

it("ends a lab in lockstep rather than hold frames without limit for its node, or lose one", async () => {
  const { lockstepBacklogBytes } = Limits;
  Object.assign(Limits, { lockstepBacklogBytes: 1000 });
  onTestFinished(() => void Object.assign(Limits, { lockstepBacklogBytes }));
  const plan = { links: [linkPlan(1), linkPlan(2)], lockstep: { nodes: ["talker", "hearer"], epoch: 0 } };
  const { client } = await openLab({ join: (await serveMediator()).address }, plan);
  const timer = (self) => self.send(textFrame(macOf(1), "x".repeat(1400)));
  await new ScriptedMachine("talker", [1], { start: 0, timer }).join(client);
  const hearer = await new ScriptedMachine("hearer", [2]).join(client);
  await client.run({ until: 1e9 }).catch(() => {});
  await eventually(() => expect(hearer.lost).toContain("it does not read its frames"));
});
