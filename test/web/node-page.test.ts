import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { launch } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import { addressIn, BROWSER_TOOLS, browserTab, typewriterDisk } from "./testing/browser.ts";

describeWith(BROWSER_TOOLS, "a node's page in Chromium", () => {
  const tab = browserTab();
  const { button, view, see, region } = tab;

  async function openNode(...flags) {
    const node = launch([...flags, "--web"], { executable: "simlab-node" });
    await node.said("?token=");
    await tab.page.goto(addressIn(node.seen.stderr));
    return node;
  }

  async function enter(label, line) {
    await tab.page.getByLabel(label).fill(line);
    await tab.page.keyboard.press("Enter");
  }

  it("has the machine's console, screen, mouse and debugger", async () => {
    const { page } = tab;
    const node = await openNode("--disk", typewriterDisk(temporaryFolder()), "--memory", "16M");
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

  it("outlasts its input with no machine open, and tells when the node has died", async () => {
    const node = await openNode();
    await see("No machine is open");
    node.child.kill("SIGKILL");
    await see("The connection is lost");
  });
});
