import { readFileSync } from "node:fs";
import { join } from "node:path";
import { findLab } from "@simlab/lab";
import { beforeAll, expect, it } from "vitest";
import { liveHost, runIn, statusOf } from "../live/testing/host.ts";
import { eventually } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import { addressIn, BROWSER_TOOLS, browserTab, typewriterDisk } from "../web/testing/browser.ts";
import { LAB } from "../web/testing/lab.ts";

describeWith(BROWSER_TOOLS, "the page of a lab in lockstep", () => {
  const { folder, must, write } = liveHost();
  const tab = browserTab();
  const { button, view, see, region } = tab;
  const checkpoint = join(folder, "saved.ckpt");
  let [page] = [];
  beforeAll(() => {
    page = tab.page;
  });

  it("breaks on a filter, saves, and steps from there in the debugger", async () => {
    typewriterDisk(folder);
    await page.goto(`${addressIn(await must("up", write("lab.yaml", LAB), "--detach", "--web"))}#machine=client`);
    await runIn("lab", "client", "ping -q -i 0.02 10.0.0.2 >/dev/null &");
    await page.getByLabel("Filter").fill("icmp[icmptype] = icmp-echoreply");
    await button("Break on this filter").click();
    await see("at a frame from server:eth0 in lan");
    await see("echo reply", region("Frame"));
    expect((await statusOf("lab")).state).toBe("paused");

    await button("Save…").click();
    await page.getByLabel("File on the lab's host").fill(checkpoint);
    await button("Save").click();
    await see(`Saved to ${checkpoint}`);
    await button("Dismiss").click();

    await view("Debugger");
    const next = page.locator(".listing [aria-current=true] .muted");
    const before = await next.textContent();
    await button("Step").click();
    await button("machine client, stopped").waitFor();
    await eventually(async () => (await next.textContent()) !== before);
    const { text } = await findLab("lab").ask("command", { machine: "client", line: "debug.execcmd r rip" });
    await see(text.replace("rip=", ""), region("Registers"));
    await button("Run").click();
    await button("machine client, running").waitFor();
  });

  it("leaves a run as it is, byte for byte, however closely it is watched", async () => {
    await must("down", "lab");
    /** From the checkpoint, through some pings, to a checkpoint of the end. */
    async function runOn(name, flags, watch) {
      const printed = await must("restore", checkpoint, "--detach", "--paused", "--name", name, ...flags);
      const lab = findLab(name);
      if (watch) await page.goto(`${addressIn(printed)}#machine=client`);
      for (const tabName of ["Console", "Statistics", "Devices", "Debugger"]) {
        if (watch) await view(tabName);
        if (watch && tabName === "Console") await see("built-in shell");
        let isOver = false;
        const broken = lab.ask("break", { filter: "icmp[icmptype] = icmp-echo and icmp[7] & 3 = 0", resume: true });
        broken.finally(() => {
          isOver = true;
        });
        while (watch && !isOver) await watch(lab);
        await broken;
      }
      await lab.ask("save", { file: join(folder, `${name}.ckpt`) });
      await must("down", name);
      return [`${name}.ckpt`, `out/${name}/lan.pcap`].map((file) => readFileSync(join(folder, file)));
    }
    const methods = ["statistics", "screen", "devices", "processor"];
    const lookAtAll = (lab) =>
      Promise.all(
        Object.keys(LAB.machines).flatMap((machine) => methods.map((method) => lab.ask(method, { machine }))),
      );

    const unwatched = await runOn("unwatched", []);
    const watched = await runOn("watched", ["--web"], lookAtAll);
    expect(unwatched[1].length).toBeGreaterThan(2000);
    expect(watched.map((bytes, index) => bytes.equals(unwatched[index]))).toEqual([true, true]);
  });
});
