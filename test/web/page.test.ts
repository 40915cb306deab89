import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { findLab } from "@simlab/lab";
import { beforeAll, expect, it } from "vitest";
import { liveHost, runIn } from "../live/testing/host.ts";
import { eventually, launch } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import { addressIn, BROWSER_TOOLS, browserTab, typewriterDisk } from "./testing/browser.ts";
import { LAB, MARKUP } from "./testing/lab.ts";

describeWith([...BROWSER_TOOLS, "tcpdump"], "the page in Chromium", () => {
  const { folder, must, simlab, write } = liveHost();
  const tab = browserTab();
  const { button, view, see, choose, region } = tab;
  let [page, address] = [];
  const frames = (hasText) => page.locator("[role=listbox] [role=option]", { hasText });
  const portOf = async (link) =>
    (await findLab("lab").ask("network", {})).domains[0].ports.find(({ name }) => name === link);

  async function typeOnConsole(machine, line) {
    await choose(`machine ${machine}`);
    await view("Console");
    await page.locator(".xterm").click();
    await page.keyboard.insertText(line);
    await page.keyboard.press("Enter");
  }

  beforeAll(async () => {
    typewriterDisk(folder);
    address = addressIn(await must("up", write("lab.yaml", LAB), "--detach", "--web"));
    page = tab.page;
  });

  it("is on the loopback, refuses a visit without the token, and gives its address again", async () => {
    expect(address).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\da-f]{48}$/);
    expect(await must("web", "lab")).toBe(`${address}\n`);
    expect((await page.goto(address.split("?")[0])).status()).toBe(403);
    await see("The address has no token");
    const clash = await simlab("up", "lab.yaml", "--name", "other", "--web", new URL(address).port);
    expect(clash).toMatchObject({ status: 2, stderr: expect.stringContaining("the port is in use") });
  });

  it("shows the topology, in which the keyboard alone selects a machine", async () => {
    await page.goto(address);
    for (const item of ["machine kiosk, running", "domain lan", "gateway lan", "link client:eth0, up"])
      await button(item).waitFor();
    await page.getByRole("application", { name: "Topology" }).focus();
    for (const key of ["ArrowDown", "Enter"]) await page.keyboard.press(key);
    await region("machine client").waitFor();
  });

  it("takes a ping on a console, and lists, decodes and downloads its packets", async () => {
    await page.getByLabel("Filter").fill("icmp or");
    await page.getByRole("alert").waitFor();
    await page.getByLabel("Filter").fill("icmp");
    await typeOnConsole("client", "ping -c 2 -i 0.1 -p 41 10.0.0.2");
    await see("2 packets received");
    await frames(/echo reply id \d+ seq 1/).click();
    expect(await frames(/10\.0\.0\.\d/).count()).toBe(4);
    await region("Frame").getByText("IPv4", { exact: true }).click();
    await button("Source 10.0.0.2").focus();
    await page.locator(".digits mark", { hasText: /^0a 00 00 02$/ }).waitFor();
    await see("AAAAAAAAAAAAAAAA", region("Frame"));

    const [download] = await Promise.all([page.waitForEvent("download"), button("pcap").click()]);
    const read = (file) =>
      execFileSync("tcpdump", ["-nttxr", "-", "icmp"], { input: readFileSync(file), stdio: "pipe" }).toString();
    const downloaded = read(await download.path());
    expect(downloaded.match(/ICMP echo/g)).toHaveLength(4);
    await eventually(() => read(join(folder, "out/lab/lan.pcap")).length >= downloaded.length);
    expect(downloaded).toBe(read(join(folder, "out/lab/lan.pcap")));
  });

  it("cuts a link and shows the loss, and impairs it", async () => {
    await choose("link server:eth0");
    await button("Cut link").click();
    await button("link server:eth0, down").waitFor();
    await typeOnConsole("client", "ping -c 2 -i 0.1 -W 1 10.0.0.2");
    await see("2 packets transmitted, 0 packets received, 100% packet loss");

    await choose("link server:eth0");
    await button("Reconnect").click();
    await page.getByLabel("Delay", { exact: true }).fill("soon");
    await button("Apply").click();
    await see("delay: expected a time");
    await page.getByLabel("Delay", { exact: true }).fill("1.5ms");
    await button("Apply").click();
    await button("link server:eth0, impaired, delay 1.5ms").waitFor();
    expect(await portOf("server:eth0")).toMatchObject({ carrier: true, impairments: { delay: 1_500_000 } });
    await button("Remove all").click();
    await button("link server:eth0, up").waitFor();
  });

  it("types every character on a VGA screen, and says so where there is none", async () => {
    await choose("machine client");
    await view("Screen");
    await see("This machine has no screen");
    await choose("machine kiosk");
    await page.getByAltText(/>$/).waitFor();
    await page.getByRole("application", { name: "Screen" }).click();
    const text = "`1234567890-=qwertyuiop[]\\asdfghjkl;' zxcvbnm,./";
    await page.keyboard.type(text);
    await page.keyboard.press("Shift+KeyA");
    await page.getByAltText(`>${text}A`).waitFor();
    expect(await page.locator(".screen img").evaluate((image) => image.decode().then(() => image.naturalWidth))).toBe(
      720,
    );
    await page.keyboard.press("Control+]");
    expect(await page.locator(":focus").textContent()).toBe("Screen");
  });

  it("shows statistics, port 80, disk activity, and devices with their connections", async () => {
    await view("Statistics");
    await page.locator(".post-codes code:last-child", { hasText: "5A" }).waitFor();
    await see("512 B read, 0 B written");
    await page.locator(".chart canvas").first().waitFor();
    await choose("machine client");
    await view("Devices");
    await see("8086:100e");
    await button("north.intc").click();
    await button("ioapic.pin18").waitFor();
  });

  it("runs the lab's steps, and shows a guest's markup as text", async () => {
    await view("Steps");
    await button("Run all").click();
    await see('The output does not contain "something else"');
    expect(await page.locator(".steps [open] pre").textContent()).toBe(`${MARKUP}\n`);
    expect(await page.locator("img").count()).toBe(0);
    const states = () => page.locator(".steps .state").allTextContents();
    await button("Run step 3 alone").click();
    await see("running", region("Steps"));
    await region("Steps").getByRole("button", { name: "Stop" }).click();
    await button("Run all").waitFor();
    expect(await states()).toEqual(["passed", "failed", "idle"]);
    await view("Packets");
  });

  it("can be used during a bulk transfer", async () => {
    await page.getByLabel("Filter").fill("");
    // More frames than the page is sent. Without a limit, lab time would crawl and the test take long.
    await findLab("lab").ask("link", { link: "server:eth0", rate: "30mbit" });
    await runIn("lab", "client", "sleep 1000 | nc 10.0.0.2 9 >/dev/null &");
    await see(/^[\d,]{5,} frames/, page.locator(".tally"));
    await see(/[kM]bit\/s/, region("Topology"));
    expect(await page.locator(".packet-list .row").count()).toBeLessThan(40);
    await page.getByLabel("Filter").fill("icmp and host 10.0.0.254");
    await typeOnConsole("client", "ping -i 0.05 10.0.0.254");
    await see("bytes from 10.0.0.254", page.locator(".xterm-rows"));
    await frames(/echo reply/)
      .first()
      .waitFor();
    const { bytesIn } = await portOf("server:eth0");
    await eventually(async () => (await portOf("server:eth0")).bytesIn > bytesIn);
    await button("Pause").click();
    await button("Resume").waitFor();
  });

  it("says when the lab has gone down", async () => {
    await must("down", "lab");
    await see("This page shows the last that it saw");
    expect(await button("Resume").isDisabled()).toBe(true);
  });

  async function openNode(...flags) {
    const node = launch([...flags, "--web"], { executable: "simlab-node" });
    await node.said("?token=");
    await page.goto(addressIn(node.seen.stderr));
    return node;
  }

  async function enter(label, line) {
    await page.getByLabel(label).fill(line);
    await page.keyboard.press("Enter");
  }

  it("of a lone node has the machine's console, screen, mouse and debugger", async () => {
    const node = await openNode("--disk", join(folder, "typewriter.img"), "--memory", "16M");
    await see(">", page.locator(".xterm-rows"));
    await view("Screen");
    await button("Use the mouse").click();
    await page.waitForFunction("document.pointerLockElement !== null");
    const screen = page.getByRole("application", { name: "Screen" });
    await screen.evaluate((glass) => glass.dispatchEvent(new MouseEvent("mousemove", { movementX: 5 })));
    await screen.dispatchEvent("mousedown", { button: 0 });
    await page.getByAltText(/>R+L/).waitFor();
    await page.keyboard.press("Control+]");

    await view("Debugger");
    await enter("Address of the memory", "7dfe");
    await see(/^55 aa/, region("Memory"));
    await enter("Address of the code", "7c00");
    await see("xor ax, ax", region("Disassembly"));
    await button("Break at 00007c00").click();
    await button("Clear the breakpoint at 00007c00").waitFor();
    await button("Reset").click();
    await button("Reset now").click();
    await see("stopped: breakpoint 0");
    await button("Step").click();
    await page.locator(".changed", { hasText: /^7c02$/ }).waitFor();
    await enter("Debugger command", "r ax = 1234");
    await see("1234", region("Registers"));

    await view("Shell");
    await enter("Automation command", "quit");
    await see("simlab-node has ended");
    expect(await node.ended).toMatchObject({ status: 0, stdout: expect.stringMatching(/^>R+L/) });
  });

  it("of a lone node outlasts its input with no machine open, and tells when the node has died", async () => {
    const node = await openNode();
    await see("No machine is open");
    node.child.kill("SIGKILL");
    await see("The connection is lost");
  });
});
