import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { readCaptureFile } from "@simlab/wire";
import { build } from "esbuild";
import { describe, expect, it, onTestFinished } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { linkPlan, macOf, plugIn, textFrame, textOf } from "./testing/adapter.ts";
import { eventually, MEDIATOR, openLab, serveMediator } from "./testing/mediator.ts";

const PLAN = { domains: { lan: { capture: true } }, links: [linkPlan(1), linkPlan(2)] };
const captured = (folder) =>
  [...readCaptureFile(join(folder, "lan.pcap"), (warning) => expect.fail(warning))].map(({ frame }) => textOf(frame));
const bothAdapters = (client) => Promise.all([1, 2].map((number) => plugIn(number, client.connectString("lan"))));

describe.each([
  ["its own mediator", async () => ({ executable: MEDIATOR })],
  ["a shared mediator", async () => ({ join: (await serveMediator()).address })],
  ["a shared mediator over WebSocket", async () => ({ join: `ws://${(await serveMediator()).address}` })],
])("a lab on %s", (_, source) => {
  it("changes links live, injects, watches and captures", async () => {
    const { client, folder } = await openLab(await source(), PLAN);
    const [first, second] = await bothAdapters(client);
    const watched = [];
    const stopWatching = await client.watch("lan", (frame, _time, from) => watched.push([from, textOf(frame)]));
    first.say("plain");
    await eventually(() => expect(second.texts).toEqual(["plain"]));
    await stopWatching();

    await client.setLink("link1", { loss: 1 });
    first.say("lost");
    await eventually(async () => expect((await client.status()).domains[0].drops).toEqual({ loss: 1 }));
    await client.setLink("link1", { loss: 0, delay: 50e6, duplicate: 1 });
    const before = performance.now();
    first.say("twice");
    await eventually(() => expect(second.texts).toEqual(["plain", "twice", "twice"]));
    expect(performance.now() - before).toBeGreaterThanOrEqual(50);

    await client.setLink("link2", { state: "down" });
    await client.setLink("link2", { state: "up" });
    const replayed = Array.from({ length: 600 }, (_, index) => String(index).padEnd(1000, "."));
    await client.inject(
      "lan",
      replayed.map((text, index) => ({ delay: index * 1000, bytes: textFrame(macOf(9), text) })),
    );
    await eventually(() => expect(second.texts.slice(3)).toEqual(replayed));
    expect(second.carriers).toEqual([true, false, true]);
    await expect(client.setLink("link3", {})).rejects.toThrow("the lab has no link link3");

    await client.close();
    expect(watched).toEqual([["link1", "plain"]]);
    expect(captured(folder)).toEqual(second.texts);
  });

  it("takes up its saved time and links, at today's date", async () => {
    const first = await openLab(await source(), PLAN);
    await first.client.setLink("link1", { state: "down" });
    const day = 86_400;
    const restore = { ...(await first.client.save()), time: day * 1e9 };
    const before = Math.floor(Date.now() / 1000);
    const { client } = await openLab(await source(), { ...PLAN, restore });
    expect((await client.status()).time).toBeGreaterThanOrEqual(restore.time);
    expect(client.epoch + day).toBeGreaterThanOrEqual(before);
    expect(client.epoch + day).toBeLessThanOrEqual(Date.now() / 1000);
    expect((await bothAdapters(client)).map(({ link }) => link.carrier)).toEqual([false, true]);
  });

  it("hears of a capture that cannot start", async () => {
    const blocked = join(temporaryFolder({ file: "" }), "file", "lan.pcap");
    await expect(openLab(await source(), { domains: { lan: { capture: { file: blocked } } } })).rejects.toThrow(
      `cannot capture to ${blocked}`,
    );
  });
});

describe("a shared mediator", () => {
  it("keeps two copies of one lab apart, and shows no lab's id", async () => {
    const { address, server } = await serveMediator();
    const labs = [await openLab({ join: address }, PLAN), await openLab({ join: address }, PLAN)];
    const pairs = await Promise.all(labs.map(({ client }) => bothAdapters(client)));
    const outsider = await plugIn(1, `lan@${address}`);
    for (const [index, [first]] of pairs.entries()) first.say(`copy ${index}`);
    await eventually(() => expect(pairs.map(([, second]) => second.texts)).toEqual([["copy 0"], ["copy 1"]]));
    expect([outsider.texts, ...labs.map(({ warnings }) => warnings)]).toEqual([[], [], []]);
    expect(JSON.stringify(server.status())).not.toContain(labs[0].client.lab);
    await labs[0].client.close();
    await eventually(() => expect(server.status().domains.map(({ lab }) => lab)).toEqual([undefined, "lab#2"]));
  });

  it.each([
    ["uplink", { uplink: { tap: "lab0" } }],
    ["gateway.tftp", { gateway: { tftp: { root: "." } } }],
    ["gateway.forward", { gateway: { forward: ["8080:10.0.2.15:80"] } }],
    ["gateway.allow", { gateway: { allow: ["127.0.0.1/32"] } }],
  ])("does not lend a lab its rights for %s", async (key, lan) => {
    await expect(openLab({ join: (await serveMediator()).address }, { domains: { lan } })).rejects.toThrow(
      `domain "lan" sets ${key}`,
    );
  });

  it("gets a lab back after a restart, with its links as they were", async () => {
    const { address, port, server } = await serveMediator();
    const { client, folder, warnings } = await openLab({ join: address }, PLAN);
    const [first, second] = await bothAdapters(client);
    await client.setLink("link1", { duplicate: 1 });
    await server.close();
    await eventually(() => expect([first.link.carrier, second.link.carrier]).toEqual([false, false]));
    await serveMediator({ port });
    await eventually(() => expect([first.link.carrier, second.link.carrier, warnings.length]).toEqual([true, true, 2]));
    first.say("again");
    await eventually(() => expect(captured(folder)).toEqual(["again", "again"]));
  });
});

describe("a private mediator", () => {
  it("is reported when it dies", async () => {
    const { client } = await openLab({ executable: MEDIATOR }, PLAN);
    process.kill(client.pid, "SIGKILL");
    expect(await once(client, "lost")).toEqual(["simlab-mediator was ended by SIGKILL"]);
  });

  it("ends when its launcher is killed, with its capture on a whole record", async () => {
    const folder = temporaryFolder();
    const contents = `import { MediatorClient } from "@simlab/mediator";
      const [executable, folder, plan] = process.argv.slice(2);
      const client = new MediatorClient({ executable });
      client.open(JSON.parse(plan), { input: folder, output: folder })
        .then(() => console.log(JSON.stringify([client.pid, client.connectString("lan")])));`;
    const outfile = join(folder, "launcher.cjs");
    await build({
      stdin: { contents, resolveDir: fileURLToPath(new URL(".", import.meta.url)) },
      bundle: true,
      platform: "node",
      outfile,
      logLevel: "error",
    });
    const launcher = spawn(process.execPath, [
      outfile,
      MEDIATOR,
      folder,
      JSON.stringify({ name: "lab", seed: 1, ...PLAN }),
    ]);
    onTestFinished(() => void launcher.kill("SIGKILL"));
    const [pid, target] = JSON.parse((await once(launcher.stdout, "data"))[0]);
    const [first, second] = [await plugIn(1, target), await plugIn(2, target)];
    const traffic = setInterval(() => first.say("x".repeat(1400)), 0);
    onTestFinished(() => clearInterval(traffic));
    await eventually(() => expect(second.texts.length).toBeGreaterThan(20));
    launcher.kill("SIGKILL");
    // An orphan stays a zombie where nothing reaps it.
    const alive = () =>
      existsSync("/proc/self") ? !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8")) : process.kill(pid, 0);
    const gone = () => {
      try {
        return !alive();
      } catch {
        return true;
      }
    };
    await eventually(() => expect(gone()).toBe(true));
    expect(captured(folder).length).toBeGreaterThanOrEqual(second.texts.length);
  });
});
