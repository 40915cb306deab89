import { setTimeout as sleep } from "node:timers/promises";
import { findLab } from "@simlab/lab";
import { expect, it } from "vitest";
import { liveHost, runIn, statusOf } from "../live/testing/host.ts";
import { eventually } from "../testing/simlab.ts";

const { start, must, write } = liveHost();

it("pauses, breaks, saves and outlives a node in a lab that is not in lockstep", async () => {
  const gateway = { ip: "10.0.0.9/24", nat: false, dns: false };
  const machines = { a: { nics: [{ domain: "lan", ip: "10.0.0.1/24" }] }, b: {} };
  const up = start(["up", write("open.yaml", { domains: { lan: { gateway } }, machines }), "--paced"]);
  await up.said("open is up");
  const lab = findLab("open");
  const times = () =>
    Promise.all(["a", "b"].map(async (machine) => (await lab.ask("command", { machine, line: "getTime" })).text));

  const breaking = start(["break", "open", "icmp"]);
  await breaking.said("Waiting");
  const ping = runIn("open", "a", "ping -c 1 10.0.0.9");
  expect((await breaking.ended).stdout).toContain("is paused shortly after this frame from a:eth0");
  const before = await times();
  await lab.ask("save", { file: write("open.ckpt", "") });
  await sleep(200);
  expect(await times()).toEqual(before);
  expect(await statusOf("open")).toMatchObject({ state: "paused", lockstep: false });
  await lab.ask("resume", {});
  expect(await ping).toContain("1 packets received");

  process.kill((await statusOf("open")).machines[1].pid, "SIGKILL");
  await eventually(async () => (await statusOf("open")).machines[1].state === "dead");
  await expect(lab.ask("save", { file: write("late.ckpt", "") })).rejects.toThrow('machine "b" is gone');
  await lab.ask("pause", {});
  await lab.ask("resume", {});
  await expect(runIn("open", "a", "poweroff -f")).rejects.toThrow('machine "a" is off');
  await lab.ask("down", {});
  expect((await up.ended).status).toBe(0);

  await must("restore", "open.ckpt", "--detach");
  await runIn("open", "a", "ping -c 1 10.0.0.9");
});
