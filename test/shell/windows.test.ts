import { once } from "node:events";
import { expect, it, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { launch } from "../testing/simlab.ts";

const node = (...flags) => launch(["-f", "pc", "--memory", "4M", "--web", ...flags], { executable: "simlab-node" });

it("applies SimNow's switches for its windows to the page", async () => {
  const [{ said, seen }, refused] = [node("-n", "-d"), node("-c")];
  await said("?token=");
  const socket = new WebSocket(/http:\S+/.exec(seen.stderr)[0].replace("/?", "/api?"));
  onTestFinished(() => socket.terminate());
  await once(socket, "open");
  let id = 0;
  const ask = async (method, params = {}) => {
    socket.send(JSON.stringify({ id: ++id, message: { method, params: { machine: "", ...params } } }));
    const { message } = JSON.parse((await once(socket, "message"))[0]);
    return message.error ?? message.result;
  };
  const run = async (line) => (await ask("command", { line })).text;

  expect(await ask("screen")).toEqual({ kind: "none" });
  expect(await ask("input", { events: [] })).toContain("-d keeps the keys");
  expect(await run("vga.getVGA")).toBe("true");
  await run("newmachine --vga +d");
  await run("open pc");
  expect((await ask("screen")).kind).toBe("picture");
  expect(await ask("input", { events: [] })).toBe(null);
  await run("newmachine -c");
  expect(await run("listmachines")).toBe("*3 --nogui --novga +d\n 2 --gui --vga +d\n 1 --gui --novga -d");
  expect(await refused.ended).toMatchObject({ status: 2, stderr: expect.stringContaining("cannot be used with") });
});
