import { setTimeout } from "node:timers/promises";
import { NodeProcess } from "@simlab/node";
import { expect, it, onTestFinished } from "vitest";
import { MEDIATOR, openLab, serveMediator } from "../mediator/testing/mediator.ts";
import { eventually } from "../testing/simlab.ts";
import { ECHO, kernelFile, machineWith } from "./testing/guests.ts";

it("joins a mediator, joins again under a new address, and leaves", async () => {
  const { address } = await serveMediator();
  const { run } = await machineWith(ECHO);
  const status = async () => (await (await fetch(`http://${address}/status`)).text()).toLowerCase();
  expect(await run(`e1000.setMediatorHost lan@${address}`, "e1000.getMediatorHost")).toBe(`lan@${address}`);
  expect(await status()).toContain("fa:cd:21:00:00:01");
  await run("e1000.setMACAddress FA:CD:21:00:00:77", "runtimeduration 1", "go");
  await eventually(async () => (await status()).includes("fa:cd:21:00:00:77"));
  await run("e1000.setMediatorHost none");
  await eventually(async () => !(await status()).includes("fa:cd:21"));
});

it("makes a lab in lockstep wait for a machine that is stopped", async () => {
  const { client } = await openLab({ executable: MEDIATOR }, { lockstep: { nodes: ["stopped", "peer"], epoch: 0 } });
  const [stopped, peer] = await Promise.all(
    ["stopped", "peer"].map(async (name) => {
      const node = new NodeProcess();
      onTestFinished(() => node.kill());
      await node.start({
        kernel: kernelFile(ECHO),
        lockstep: { mediator: client.location, lab: client.lab, node: name },
      });
      return node;
    }),
  );
  const END = 20_000_000;
  for (const line of ["shell.RunTimeDuration 5000", "shell.ngo"]) await stopped.command(line);
  const running = client.run({ until: END });
  await stopped.command("shell.wait");
  await setTimeout(200);
  expect((await stopped.status()).time).toBe(5_000_000);
  expect((await peer.status()).time).toBeLessThan(END / 2);
  for (const line of ["shell.RunTimeDuration 0", "shell.ngo"]) await stopped.command(line);
  expect(await running).toMatchObject({ time: END });
  expect([await stopped.status(), await peer.status()]).toEqual(Array(2).fill({ time: END, instructions: END }));
});
