import { createHash } from "node:crypto";
import { serialize } from "node:v8";
import { MILLISECOND } from "@simlab/machine";
import { expect, it } from "vitest";
import { answerPanel } from "../../packages/node/src/panel/panel.ts";
import { Shell } from "../../packages/node/src/shell/shell.ts";
import { Target } from "../../packages/node/src/shell/target.ts";
import { FirmwareGuest } from "../firmware/testing/firmware-guest.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { describeWith } from "../testing/tools.ts";
import { typewriterDisk } from "./testing/browser.ts";

/** The I/O APIC, the VGA's window, whose reads load its latches, and the stack. */
const PLACES = ["fec00000,p", "a0000,p", undefined];

/** Boots through the BIOS, and gives a digest of the whole machine at the end. */
async function boot(disk, isWatched) {
  const guest = await FirmwareGuest.start({ media: { disk }, memory: 16 << 20, cpus: 2 });
  const { machine } = guest;
  const shell =
    isWatched && new Shell({ current: { target: new Target(machine, { touch() {}, wake() {} }), runTicks: 0 } });
  const places = new Set();
  for (let slice = 0; !guest.console.includes(">"); slice++) {
    guest.advance(slice < 40 ? MILLISECOND / 4 : 10 * MILLISECOND);
    if (!shell) continue;
    await shell.capture(`debug.attach ${slice % 2}`);
    places.add(answerPanel(shell, "processor", { machine: "", memory: PLACES[slice % 3] }).next);
    for (const method of slice % 10 ? ["statistics"] : ["screen", "devices"])
      answerPanel(shell, method, { machine: "" });
  }
  const { ram, ...rest } = machine.save();
  const digest = createHash("sha256").update(serialize(ram)).digest("hex");
  return { end: { ...rest, digest, instructions: machine.processor.instructions }, places };
}

describeWith(["gcc", "gcc-multilib"], "looking at a machine's panel", () => {
  it("leaves its processors, devices and RAM as they would have been", async () => {
    const disk = typewriterDisk(temporaryFolder());
    const [watched, unwatched] = [await boot(disk, true), await boot(disk, false)];
    expect(watched.places.size).toBeGreaterThan(5);
    expect(watched.end).toEqual(unwatched.end);
  });
});
