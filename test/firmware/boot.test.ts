import { readFileSync } from "node:fs";
import { join } from "node:path";
import { MILLISECOND, saveMachine } from "@simlab/machine";
import { expect, it } from "vitest";
import { openSavedMachine, restoreMachine } from "../../packages/node/src/build-machine.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { LinuxGuest } from "../testing/linux-guest.ts";
import { launch } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import {
  BOOT_TOOLS,
  grubDisk,
  isolinuxCd,
  multibootKernel,
  syslinuxFloppy,
  syslinuxModules,
} from "./testing/boot-media.ts";
import { FirmwareGuest } from "./testing/firmware-guest.ts";

const MENU = `menuentry First { echo The first }
menuentry Second { multiboot /kernel chosen second }`;
const mboot = () => ({ ...syslinuxModules("mboot.c32", "libcom32.c32"), kernel: readFileSync(multibootKernel()) });
const node = (...words) => launch(words, { executable: "simlab-node" }).ended;

describeWith(BOOT_TOOLS, "Debian's SeaBIOS", () => {
  it.each(["disk", "sata"])("boots GRUB from a %s, whose menu follows the keyboard", async (drive) => {
    const image = grubDisk(MENU, { kernel: readFileSync(multibootKernel()) });
    const guest = await FirmwareGuest.start({ media: { [drive]: image }, onReset: "halt" });
    guest.see("SeaBIOS (version");
    guest.see("*First");
    guest.machine.command("keyboard.text", "\\{down}");
    guest.see("*Second");
    expect(guest.screen).not.toContain("*First");
    guest.machine.command("keyboard.key", "1C");
    guest.see("line chosen second");
  });

  it("holds a program that waits for a key, even if it does much between two looks", async () => {
    // mov cx, 5000; loop $; mov ah, 1; int 16h; jz to the start; int 18h
    const sector = Buffer.alloc(1 << 20);
    sector.write("b98813e2feb401cd1674f5cd18", "hex");
    sector.writeUInt16LE(0xaa55, 510);
    const guest = await FirmwareGuest.start({ media: { disk: join(temporaryFolder({ sector }), "sector") } });
    guest.see("Booting from Hard Disk");
    const before = guest.machine.processor.instructions;
    guest.advance(500 * MILLISECOND);
    expect(guest.machine.processor.instructions - before).toBeLessThan(10_000_000);
    expect(guest.screen).not.toContain("Booting from ROM");
    guest.machine.command("keyboard.text", " ");
    guest.see("Booting from ROM");
  });

  it("boots ISOLINUX from a CD before the disk, when told to", async () => {
    const cdrom = isolinuxCd("default go\nlabel go\nkernel mboot.c32\nappend kernel from the CD\n", mboot());
    const { status, stdout } = await node("--disk", grubDisk(MENU), "--cdrom", cdrom, "--boot", "dc", "--no-reboot");
    expect({ status, stdout }).toEqual({ status: 0, stdout: expect.stringContaining("from the CD") });
  });

  it("boots SYSLINUX from a floppy, takes a typed line, and boots again after a triple fault", async () => {
    const guest = await FirmwareGuest.start({ media: { floppy: syslinuxFloppy("prompt 1\n", mboot()) } });
    guest.see("boot:");
    guest.machine.command("keyboard.text", "mboot.c32 kernel Typed: <A&b>_~|\\r");
    guest.see("Typed: <A&b>_~|\nusable");
    guest.see(/SYSLINUX.*\nboot:\n/);
    expect(guest.events).toEqual(["reset"]);
  });

  it("hands over to a Multiboot kernel, and stops at its triple fault if so set", async () => {
    const initrd = join(temporaryFolder({ module: "a module" }), "module");
    const guest = await FirmwareGuest.start({ kernel: multibootKernel(), initrd, append: "a b", cpus: 2 }, "");
    guest.machine.command("control.tripleFault", "stop");
    guest.waitFor(() => !guest.machine.on, "the stop");
    expect(guest.console).toBe(
      "magic 2badb002\nhigh 0001fa00\nline kernel a b\nmodule a module\nusable 00000000\nusable 00100000\nend\n",
    );
    expect(guest.screen).toMatch(/SeaBIOS.*On the screen$/s);
    expect([guest.events, guest.machine.stopReason]).toEqual([["stop"], "the processor had a triple fault"]);
  });

  it("is not needed for a Multiboot kernel", () => {
    const guest = new LinuxGuest({ kernel: multibootKernel(), onReset: "halt" });
    guest.machine.powerOn();
    guest.waitFor(() => !guest.machine.on, "the reset");
    expect(guest.console).toContain("magic 2badb002\nhigh 0001fc00\n");
  });

  it("runs the same from a checkpoint in the middle of its self-test, on the other engine", async () => {
    const guest = await FirmwareGuest.start({ kernel: multibootKernel(), onReset: "halt" }, "");
    guest.advance(MILLISECOND);
    const file = join(temporaryFolder(), "post.bsd");
    saveMachine(file, guest.machine);
    const saved = openSavedMachine(file);
    const restored = restoreMachine(saved, { engine: "interpreter", onReset: "halt" });
    for (const machine of [guest.machine, restored]) machine.runUntil(5000 * MILLISECOND);
    saved.close();
    expect(guest.console).toContain("end");
    expect([restored.now, restored.saveFields()]).toEqual([guest.machine.now, guest.machine.saveFields()]);
    expect(restored.command("vga.generateVGASignature")).toBe(guest.machine.command("vga.generateVGASignature"));
  });

  it("says so when nothing can be booted", async () => {
    const blank = join(temporaryFolder({ blank: new Uint8Array(1 << 20) }), "blank");
    const run = launch(["--disk", blank, "--no-reboot"], { executable: "simlab-node" });
    await run.said("nothing to boot");
    expect(run.seen.stderr).toContain("The firmware found nothing to boot. It tried: disk.");
  });

  it.each([
    [["--boot", "x"], '"x" is not a boot order'],
    [["--bios", "/no/such/bios"], "Cannot read the BIOS /no/such/bios: there is no such file"],
    [["--bios", import.meta.filename], "a whole BIOS has a multiple of 32K"],
    [["--boot", "n", "--append", "quiet"], "need --kernel"],
  ])("refuses %j", async (words, message) => {
    expect(await node(...words)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });
});
