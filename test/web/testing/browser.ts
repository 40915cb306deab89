import { execFileSync } from "node:child_process";
import { existsSync, truncateSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Browser, chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect } from "vitest";

export const BROWSER_TOOLS = ["chromium", "gcc", "gcc-multilib"];

/** Without these Chromium calls home. */
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** The address in what a program has printed. */
export const addressIn = (text: string): string => /http:\S+/.exec(text)[0];

/** Writes a disk whose boot sector is typewriter.S. */
export function typewriterDisk(folder: string): string {
  const disk = join(folder, "typewriter.img");
  const flags = "-m32 -nostdlib -static -Wl,--oformat=binary,-Ttext=0x7c00,--build-id=none".split(" ");
  execFileSync("gcc", [...flags, "-o", disk, fileURLToPath(new URL("typewriter.S", import.meta.url))]);
  truncateSync(disk, 1 << 20);
  return disk;
}

/** One tab for a suite. A test fails if the page throws, breaks its policy, or asks for anything from elsewhere. */
export function browserTab() {
  const troubles = [];
  let browser: Browser;
  const tab = {
    page: undefined,
    button: (name) => tab.page.getByRole("button", { name, exact: typeof name === "string" }),
    view: (name) => tab.page.getByRole("tab", { name }).click(),
    see: (text, within = tab.page) => within.getByText(text).first().waitFor(),
    /** In the topology. */
    choose: (item) => tab.button(new RegExp(`^${item}\\b`)).click(),
    region: (name) => tab.page.getByRole("region", { name, exact: true }),
  };
  beforeAll(async () => {
    const executablePath = process.env.PATH.split(delimiter)
      .map((folder) => join(folder, "chromium"))
      .find(existsSync);
    browser = await chromium.launch({ executablePath, args: FLAGS, timeout: 280_000 });
    // Drawing moving traffic without a graphics card would cost more than the lab does.
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, reducedMotion: "reduce" });
    page.setDefaultTimeout(280_000);
    page.on("pageerror", (error) => troubles.push(error.stack));
    page.on("console", (message) => /Content.Security.Policy/.test(message.text()) && troubles.push(message.text()));
    page.on(
      "request",
      (request) => /^(http:\/\/127\.0\.0\.1:|data:|blob:)/.test(request.url()) || troubles.push(request.url()),
    );
    tab.page = page;
  });
  afterEach(() => expect(troubles.splice(0)).toEqual([]));
  afterAll(() => browser?.close());
  return tab;
}
