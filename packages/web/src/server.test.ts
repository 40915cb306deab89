import { once } from "node:events";
import { request } from "node:http";
import { fileURLToPath } from "node:url";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { WebSocket } from "ws";
import { parseListenAddress, refusal } from "./access.ts";
import { serveWeb } from "./server.ts";

const folder = fileURLToPath(new URL("../page", import.meta.url));

/** Its calls only note what happens to them. */
async function startServer() {
  const calls = [];
  const open = (peer) => {
    const call = { peer, received: [], isClosed: false };
    calls.push(call);
    const closed = () => Object.assign(call, { isClosed: true });
    return { receive: (message) => call.received.push(message), fail: closed, closed };
  };
  const server = await serveWeb({ address: { host: "127.0.0.1", port: 0 }, folder, open });
  onTestFinished(() => server.close(new Error("the test is over")));
  const { host, search } = new URL(server.url);
  const get = async (path, headers = {}) => {
    const [response] = await once(request(`http://${host}`, { path, headers }).end(), "response");
    return { status: response.statusCode, headers: response.headers, body: (await response.toArray()).join("") };
  };
  const dial = async (query = search, options = {}) => {
    const socket = new WebSocket(`ws://${host}/api${query}`, options);
    await once(socket, "open");
    return Object.assign(socket, { say: (message) => socket.send(JSON.stringify(message)) });
  };
  return { calls, host, search, get, dial };
}

/** Resolves once the server has taken all that was sent. */
function settled(socket) {
  socket.ping();
  return once(socket, "pong");
}

afterEach(() => void vi.useRealTimers());

describe("the page's server", () => {
  it("serves its own files to the holder of the token, and nothing else to anyone", async () => {
    const { get, search } = await startServer();
    const { status, headers, body } = await get(`/${search}`);
    expect([status, body.includes(`page.js${search}`)]).toEqual([200, true]);
    expect(headers["content-security-policy"]).toContain("default-src 'none'; script-src 'self';");
    for (const path of ["/", "/page.js", "/?token=", `/${search}0`]) expect((await get(path)).status).toBe(403);
    for (const path of ["/main.tsx", "/../package.json"]) expect((await get(path + search)).status).toBe(404);
    expect((await get(`/${search}`, { host: "elsewhere.example" })).status).toBe(403);
  });

  it("opens no call for a wrong token, origin or host", async () => {
    const { dial, host, search } = await startServer();
    await expect(dial("")).rejects.toThrow("403");
    await expect(dial("?token=wrong")).rejects.toThrow("403");
    for (const options of [{ origin: "http://127.0.0.1:1" }, { origin: "null" }, { headers: { host: "a.example" } }]) {
      await expect(dial(search, options)).rejects.toThrow("403");
    }
    expect((await dial(search, { origin: `http://${host}` })).readyState).toBe(WebSocket.OPEN);
  });

  it("keeps calls apart, counts what the page has not read, and ends them with the tab", async () => {
    const { dial, calls } = await startServer();
    const socket = await dial();
    for (const [id, message] of ["a", "b", "c"].entries()) socket.say({ id: id + 1, message });
    socket.say({ id: 1, message: "more" });
    socket.say({ id: 2, cancel: true });
    socket.say({ id: 2, message: "late" });
    await settled(socket);
    expect(calls.map(({ received, isClosed }) => [...received, isClosed])).toEqual([
      ["a", "more", false],
      ["b", true],
      ["c", false],
    ]);

    const [{ peer }] = calls;
    peer.send("output");
    const caughtUp = new Promise((resolve) => peer.whenCaughtUp(() => resolve(peer.backlog)));
    const [data] = await once(socket, "message");
    expect([peer.backlog, calls[2].peer.backlog]).toEqual([data.length, 0]);
    socket.say({ id: 1, read: data.length });
    expect(await caughtUp).toBe(0);
    socket.terminate();
    await vi.waitUntil(() => calls.every(({ isClosed }) => isClosed), 60_000);
  });

  it("drops a tab that has stopped reading, and no other", async () => {
    vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
    const { dial, calls } = await startServer();
    const [frozen, lively] = [await dial(), await dial()];
    for (const socket of [frozen, lively]) {
      socket.say({ id: 1, message: "watch" });
      await settled(socket);
    }
    for (const { peer } of calls) peer.send("output");
    const pinged = [frozen, lively].map((socket) => once(socket, "ping"));
    vi.advanceTimersToNextTimer();
    await Promise.all(pinged);
    lively.say({ id: 1, read: 1 });
    await Promise.all([frozen, lively].map(settled));
    vi.advanceTimersToNextTimer();
    await Promise.all([once(frozen, "close"), settled(lively)]);
    await vi.waitUntil(() => calls[0].isClosed, 60_000);
    expect(calls[1].isClosed).toBe(false);
  });

  it.each(["not JSON", "null", '{"id":"1"}', '{"id":1,"read":"x"}'])("drops a tab that says %s", async (text) => {
    const { dial, calls } = await startServer();
    const socket = await dial();
    socket.send(text);
    await once(socket, "close");
    expect(calls).toEqual([]);
  });
});

describe("the rules of access", () => {
  it.each([
    ["127.0.0.1", "localhost:9000", true],
    ["127.0.0.1", "[::1]:9000", true],
    ["127.0.0.1", "192.0.2.1:80", false],
    ["127.0.0.1", "bench", false],
    ["127.0.0.1", "127.0.0.1.example:80", false],
    ["0.0.0.0", "192.0.2.1:80", true],
    ["0.0.0.0", "BENCH", true],
    ["0.0.0.0", "elsewhere.example:80", false],
    ["lab.example", "lab.example:80", true],
  ])("on %s, for the host %s: %s", (host, header, isAdmitted) => {
    const visit = { host: header, origin: undefined, token: "t" };
    expect(refusal({ host, hostname: "bench", token: "t" }, visit) === undefined).toBe(isAdmitted);
  });

  it("read an address", () => {
    expect(["80", "[::]:0", "65536", "lab.yaml", ":80"].map(parseListenAddress)).toEqual([
      { host: "127.0.0.1", port: 80 },
      { host: "::", port: 0 },
      undefined,
      undefined,
      undefined,
    ]);
  });
});
