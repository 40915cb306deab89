import { once } from "node:events";
import { get } from "node:http";
import { connect } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { LINK_MAGIC } from "@simlab/wire";
import { describe, expect, it, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { macOf, plugIn } from "./testing/adapter.ts";
import { eventually, openLab, serveMediator } from "./testing/mediator.ts";

function open(port, ...parts) {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  for (const part of parts) socket.write(part);
  return socket;
}

const closed = (socket) => new Promise((resolve) => socket.resume().once("close", resolve));

/** Encoded by hand from docs/link-protocol.md. */
function message(type, body = "", port = 0) {
  const header = Buffer.from([type, 0, port >> 8, port & 0xff, 0, 0, 0, 0]);
  header.writeUInt32BE(Buffer.byteLength(body), 4);
  return Buffer.concat([header, Buffer.from(body)]);
}

const hello = (extras = {}) =>
  message(1, JSON.stringify({ version: 1, role: "node", ports: [{ mac: "fa:cd:21:00:00:09" }], ...extras }));

async function statusCode(url, headers = {}) {
  const [response] = await once(get(url, { headers }), "response");
  return response.resume().statusCode;
}

function webSocketOutcome(url, options = {}) {
  const socket = new WebSocket(url, options);
  return once(socket, "open").then(
    () => "open",
    (error) => error.message,
  );
}

describe("a faulty client costs only itself", () => {
  it.each([
    ["garbage", ["\x01\x02 not a protocol\r\n\r\n"], "protocol"],
    ["a wrong magic number", [Buffer.from([0x89, 0x50, 0x4e, 0x47])], "protocol"],
    ["a frame before its hello", [LINK_MAGIC, message(4, Buffer.alloc(68))], "protocol"],
    ["a hello that is not JSON", [LINK_MAGIC, message(1, "{")], "protocol"],
    ["a faulty address", [LINK_MAGIC, hello({ ports: [{ mac: "ff:ff:ff:ff:ff:ff" }] })], "invalid"],
    ["a faulty domain", [LINK_MAGIC, hello({ ports: [{ mac: "fa:cd:21:00:00:09", domain: "a b" }] })], "invalid"],
    ["a huge length", [LINK_MAGIC, hello(), Buffer.from([4, 0, 0, 0, 0x7f, 0, 0, 0])], "protocol"],
    ["a port that it lacks", [LINK_MAGIC, hello(), message(4, Buffer.alloc(68), 1)], "protocol"],
  ])("with %s", async (_, parts, cause) => {
    const { server, port, address } = await serveMediator();
    const [first, second] = [await plugIn(1, address), await plugIn(2, address)];
    await closed(open(port, ...parts));
    first.say("still here");
    await eventually(() => expect(second.texts).toEqual(["still here"]));
    expect(server.status()).toMatchObject({ refusals: { [cause]: 1 }, domains: [{ ports: { length: 2 } }] });
  });

  it("when it stalls in its greeting", async () => {
    const { server, port } = await serveMediator({ limits: { connections: 10, greetingSeconds: 0.2 } });
    await Promise.all(
      [open(port), open(port, LINK_MAGIC, hello().subarray(0, 20)), open(port, "GET /sta")].map(closed),
    );
    expect(server.status().refusals).toEqual({ stalled: 3 });
  });

  it("when it takes up a connection that a real client needs", async () => {
    const { server, port, address } = await serveMediator({ limits: { connections: 2, greetingSeconds: 300 } });
    const silent = closed(open(port));
    await eventually(() => expect(server.status().connections).toBe(1));
    await plugIn(1, address);
    await plugIn(2, address);
    await silent;
    await closed(open(port, LINK_MAGIC, hello()));
    expect(server.status().refusals).toEqual({ stalled: 1, limit: 1 });
  });

  it("when it never reads", async () => {
    const { server, port, address } = await serveMediator();
    const [sender, reader] = [await plugIn(1, address), await plugIn(2, address)];
    open(port, LINK_MAGIC, hello()).pause();
    open(await server.listenRaw("", { host: "127.0.0.1", port: 0 })).pause();
    const browser = new WebSocket(`ws://${address}/domains/`);
    onTestFinished(() => browser.terminate());
    await once(browser, "open");
    browser.pause();
    const ports = () => server.status().domains[0].ports;
    await eventually(() => expect(ports()).toHaveLength(5));
    let sent = 0;
    while (sent < 20_000 && ports().filter(({ drops }) => drops["queue-full"]).length < 3) {
      for (const end = sent + 50; sent < end; sent++) sender.say("x".repeat(9000));
      while (reader.texts.length < sent) await nextTurn();
    }
    expect(ports().map(({ drops }) => Object.keys(drops))).toEqual([
      [],
      [],
      ["queue-full"],
      ["queue-full"],
      ["queue-full"],
    ]);
  });

  it("when its raw framing is garbage", async () => {
    const { server } = await serveMediator();
    await closed(open(await server.listenRaw("lan", { host: "127.0.0.1", port: 0 }), "GET / HTTP/1.1\r\n\r\n"));
    expect(server.status().drops).toEqual({ "bad-framing": 1 });
  });
});

it("serves a client of a later release, skipping what it does not know", async () => {
  const { port, address } = await serveMediator();
  const witness = await plugIn(1, address);
  const frame = Buffer.concat([
    Buffer.alloc(8),
    Buffer.from(`${macOf(1).toString(16)}facd2100000988b5`, "hex"),
    Buffer.from("later"),
  ]);
  const socket = open(
    port,
    Buffer.from("\x89SLK", "latin1"),
    hello({ version: 7, novelty: true }),
    message(200, "unknown"),
    message(4, frame),
  );
  const [answer] = await once(socket, "data");
  expect([answer[0], JSON.parse(answer.subarray(8))]).toEqual([
    2,
    { version: 1, ports: [{ domain: "", carrier: true }], warnings: [] },
  ]);
  await eventually(() => expect(witness.texts).toEqual(["later"]));
});

describe("access", () => {
  it("needs the token on every way in", async () => {
    const { address } = await serveMediator({ token: "secret" });
    for (const target of [address, `ws://${address}`]) {
      await expect(plugIn(1, target, { token: "" })).rejects.toThrow("needs a token: set SIMLAB_TOKEN");
      await expect(plugIn(1, target, { token: "secre" })).rejects.toThrow("the token is wrong");
      expect((await plugIn(1, target, { token: "secret" })).carriers).toEqual([true]);
    }
    await expect(openLab({ join: address, token: "guess" })).rejects.toThrow("the token is wrong");
    for (const route of ["status", "metrics"]) {
      expect(await statusCode(`http://${address}/${route}`)).toBe(401);
      expect(await statusCode(`http://${address}/${route}`, { authorization: "Bearer secret" })).toBe(200);
    }
    expect(await webSocketOutcome(`ws://${address}/domains/lan?token=guess`)).toMatch("401");
    expect(await webSocketOutcome(`ws://${address}/domains/lan?token=secret`)).toBe("open");
  });

  it("is refused to foreign pages", async () => {
    const { address } = await serveMediator({ origins: ["https://lab.example"] });
    for (const path of ["/", "/domains/lan"]) {
      for (const origin of ["https://other.example", "http://localhost.example", "https://lab.example:8443", "null"]) {
        expect(await webSocketOutcome(`ws://${address}${path}`, { origin })).toMatch("403");
      }
      for (const origin of ["https://lab.example", "http://localhost:8000", "http://[::1]:8000"]) {
        expect(await webSocketOutcome(`ws://${address}${path}`, { origin })).toBe("open");
      }
    }
    expect(await statusCode(`http://${address}/status`, { host: "rebound.example" })).toBe(403);
  });
});
