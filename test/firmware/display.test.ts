import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inflateSync } from "node:zlib";
import { SECOND } from "@simlab/machine";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { describeWith } from "../testing/tools.ts";
import { modesDisk } from "./testing/boot-media.ts";
import { FirmwareGuest } from "./testing/firmware-guest.ts";

/** The size, and each dot that is not black. */
const MODES = [
  [0x04, "320x200 5,7=ffffff"],
  [0x06, "640x200 5,7=ffffff"],
  [0x0d, "320x200 5,7=00aaaa"],
  [0x10, "640x350 5,7=00aaaa"],
  [0x11, "640x480 5,7=ffffff"],
  [0x12, "640x480 5,7=00aaaa"],
  [0x13, "320x200 5,7=00aaaa"],
  [0x110, "640x480 128,51=f70018"],
  [0x111, "640x480 128,51=ff0018"],
  [0x142, "640x480 384,25=00f803"],
];

function setMode(guest: FirmwareGuest, mode: number): void {
  guest.console = "";
  guest.machine.device("com1").serial.write(Uint8Array.of(mode, mode >> 8));
  guest.waitFor(() => guest.console === ".", `mode ${mode.toString(16)}`);
}

function litDots({ width, height, pixels }): string {
  const found = [`${width}x${height}`];
  for (let dot = 0; dot < width * height && found.length < 9; dot++) {
    const colour = (pixels[dot * 3] << 16) | (pixels[dot * 3 + 1] << 8) | pixels[dot * 3 + 2];
    if (colour) found.push(`${dot % width},${Math.floor(dot / width)}=${colour.toString(16).padStart(6, "0")}`);
  }
  return found.join(" ");
}

describeWith(["gcc", "gcc-multilib"], "the display under Debian's VGA BIOS", () => {
  it("shows a dot where it was drawn, in every kind of mode", async () => {
    const guest = await FirmwareGuest.start({ media: { disk: modesDisk() } });
    guest.see("Booting from Hard Disk");
    const shown = MODES.map(([mode]) => {
      setMode(guest, mode);
      return [mode, litDots(guest.machine.device("vga").display.frame())];
    });
    expect(shown).toEqual(MODES);
    expect(() => guest.machine.command("vga.text")).toThrow("VBE graphics of 32 bits, 640 x 480");
  });

  it("writes a PNG, and stops once at a known signature", async () => {
    const guest = await FirmwareGuest.start({ media: { disk: modesDisk() } });
    const { machine } = guest;
    guest.see("Booting from Hard Disk");
    setMode(guest, 0x13);
    const file = join(temporaryFolder(), "screen.png");
    machine.command("vga.screenshot", file);
    const png = readFileSync(file);
    const rows = inflateSync(png.subarray(png.indexOf("IDAT") + 4));
    expect([png.readUInt32BE(16), png.readUInt32BE(20), rows.length]).toEqual([320, 200, 200 * 961]);
    expect(rows.readUIntBE(7 * 961 + 1 + 5 * 3, 3)).toBe(0x00aaaa);

    const signature = machine.command("vga.generateVGASignature");
    setMode(guest, 0x04);
    machine.command("vga.setGoldenVGASignature", signature);
    machine.command("vga.enableVGASignature", "1");
    guest.advance(SECOND / 4);
    expect(machine.on).toBe(true);
    setMode(guest, 0x13);
    guest.advance(SECOND / 4);
    expect([machine.on, machine.stopReason]).toEqual([false, `the screen has the signature ${signature}`]);
    machine.resume();
    const { instructions } = machine.processor;
    guest.advance(SECOND);
    expect(machine.on).toBe(true);
    // The boot sector polls COM1 all the while, which wait states make cheap.
    expect(machine.processor.instructions - instructions).toBeLessThan(100_000);
  });
});
