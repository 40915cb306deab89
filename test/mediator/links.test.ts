import { once } from "node:events";
import { connect } from "node:net";
import { describe, expect, it, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { Adapter, macOf, plugIn, textFrame, textOf } from "./testing/adapter.ts";
import { eventually, serveMediator } from "./testing/mediator.ts";

describe("links", () => {
  it("carry frames among TCP, WebSocket, plain WebSocket and raw clients of one domain, and no further", async () => {
    const { server, address } = await serveMediator();
    const rawPort = await server.listenRaw("lan", { host: "127.0.0.1", port: 0 });
    const [tcp, native, stranger] = await Promise.all([
      plugIn(1, `lan@${address}`),
      plugIn(2, `lan@ws://${address}`),
      plugIn(1, `wan@${address}`),
    ]);
    const browser = new WebSocket(`ws://${address}/domains/lan`);
    const raw = connect(rawPort, "127.0.0.1");
    onTestFinished(() => void raw.destroy());
    const [browserTexts, rawData] = [[], []];
    browser.on("message", (data) => browserTexts.push(textOf(data)));
    raw.on("data", (data) => rawData.push(data));
    await once(browser, "open");
    await eventually(() => expect(server.status().domains.flatMap(({ ports }) => ports)).toHaveLength(5));

    const framed = (number, text) => Buffer.concat([Buffer.from([0, 0, 0, 60]), textFrame(macOf(number), text)]);
    const jumbo = "j".repeat(9000);
    tcp.say("tcp");
    await eventually(() => expect(browserTexts).toEqual(["tcp"]));
    browser.send(textFrame(macOf(3), "browser"));
    await eventually(() =>
      expect(Buffer.concat(rawData)).toEqual(Buffer.concat([framed(1, "tcp"), framed(3, "browser")])),
    );
    for (const byte of framed(4, "raw")) raw.write(Uint8Array.of(byte));
    await eventually(() => expect(native.texts).toEqual(["tcp", "browser", "raw"]));
    native.say(jumbo, macOf(1));
    await eventually(() => expect(tcp.texts).toEqual(["browser", "raw", jumbo]));
    await eventually(() => expect(browserTexts).toEqual(["tcp", "raw"]));
    expect(stranger.texts).toEqual([]);

    stranger.link.close();
    await eventually(() => expect(server.status().domains.map(({ name }) => name)).toEqual(["lan"]));
  });

  it("drop carrier when the mediator goes, and bring it back with the mediator", async () => {
    const first = await serveMediator();
    const adapters = [await plugIn(1, first.address), await plugIn(2, `ws://${first.address}`)];
    await first.server.close();
    await eventually(() =>
      expect(adapters.map(({ carriers }) => carriers)).toEqual([
        [true, false],
        [true, false],
      ]),
    );
    const late = new Adapter(macOf(3), { connect: first.address });
    await expect(late.link.connect()).rejects.toThrow(
      `cannot join the mediator at ${first.address}: nothing listens there`,
    );
    await serveMediator({ port: first.port });
    await eventually(() =>
      expect([...adapters, late].map(({ carriers }) => carriers)).toEqual([
        [true, false, true],
        [true, false, true],
        [true],
      ]),
    );
    late.say("back");
    await eventually(() => expect(adapters.map(({ texts }) => texts)).toEqual([["back"], ["back"]]));
    expect(adapters[0].notices[0]).toMatch(/^lost the mediator at .*; trying again$/);
  });

  it("hold frames, in order, while the adapter has no room", async () => {
    const { address } = await serveMediator();
    const [sender, receiver, witness] = [await plugIn(1, address), await plugIn(2, address), await plugIn(3, address)];
    const texts = Array.from({ length: 100 }, (_, index) => String(index));
    receiver.room = 10;
    for (const text of texts) sender.say(text);
    await eventually(() => expect([witness.texts.length, receiver.texts.length]).toEqual([100, 10]));
    for (const total of [40, 70, 100]) {
      receiver.room = 30;
      receiver.link.resume();
      await eventually(() => expect(receiver.texts).toEqual(texts.slice(0, total)));
    }
  });
});

describe("declared addresses", () => {
  it("put an absolute adapter in the unnamed domain, by the configured prefix", async () => {
    const { address, logged } = await serveMediator({ macPrefix: 0x0212 });
    const unnamed = await plugIn(1, address);
    const ordinary = await plugIn(2, `lan@${address}`, { mac: 0xfacd_0000_0001 });
    const absolute = await plugIn(3, `lan@${address}`, { mac: 0x0212_2000_0001 });
    ordinary.say("ordinary");
    absolute.say("absolute");
    await eventually(() => expect(unnamed.texts).toEqual(["absolute"]));
    expect(absolute.notices).toEqual([
      'link3 has the absolute MAC address 02:12:20:00:00:01, so it is in the unnamed domain and not in "lan"',
    ]);
    expect(logged).toContain(absolute.notices[0]);
  });

  it("must have a class under --strict-macs", async () => {
    const { address } = await serveMediator({ strictMacs: true });
    await plugIn(1, address, { mac: 0xfacd_8000_0001 });
    await expect(plugIn(2, address, { mac: 0xfacd_8100_0001 })).rejects.toThrow(
      "fa:cd:00 to fa:cd:80, not fa:cd:81:00:00:01",
    );
  });

  it("are reported when one is twice in a domain, but not when it is in two", async () => {
    const { address, server } = await serveMediator();
    const adapters = [
      await plugIn(1, `red@${address}`),
      await plugIn(1, `blue@${address}`),
      await plugIn(1, `red@${address}`),
    ];
    expect(adapters.map(({ notices }) => notices)).toEqual([
      [],
      [],
      ["duplicate MAC address fa:cd:21:00:00:01, on both link1 and link1 (2)"],
    ]);
    expect(server.status().domains.map(({ duplicateMacs }) => duplicateMacs)).toEqual([["fa:cd:21:00:00:01"], []]);
  });
});
