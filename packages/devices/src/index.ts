import type { DeviceCatalogue } from "@simlab/machine";
import { ahci } from "./ahci/controller.ts";
import { sata } from "./ahci/port.ts";
import { e1000 } from "./e1000/e1000.ts";
import { ehci } from "./ehci/ehci.ts";
import { firmwareConfig } from "./firmware-config/firmware-config.ts";
import { floppy } from "./floppy/controller.ts";
import { hpet } from "./hpet/hpet.ts";
import { i440fx } from "./i440fx/i440fx.ts";
import { ide } from "./ide/channel.ts";
import { piix3Ide } from "./ide/controller.ts";
import { ioApic } from "./io-apic/io-apic.ts";
import { isaDma } from "./isa-dma/isa-dma.ts";
import { jumpdrive } from "./jumpdrive/jumpdrive.ts";
import { localApic } from "./local-apic/local-apic.ts";
import { memory } from "./memory/memory.ts";
import { pic } from "./pic/pic.ts";
import { piix3 } from "./piix/isa-bridge.ts";
import { piix4Power } from "./piix/power.ts";
import { pit } from "./pit/pit.ts";
import { port80 } from "./port80/port80.ts";
import { i8042 } from "./ps2/i8042.ts";
import { keyboard } from "./ps2/keyboard.ts";
import { rtc } from "./rtc/rtc.ts";
import { systemControl } from "./system-control/system-control.ts";
import { uart } from "./uart/uart.ts";
import { vga } from "./vga/vga.ts";

export { choose, describeSwitch, parseSwitch, parseWhole } from "./command-parts.ts";
export { driveActivity } from "./storage/medium.ts";
export { encodePng } from "./vga/png.ts";

/** Every device that a BSD file can name. */
export const catalogue: DeviceCatalogue = {
  ahci,
  e1000,
  ehci,
  "firmware-config": firmwareConfig,
  floppy,
  hpet,
  i440fx,
  i8042,
  ide,
  "io-apic": ioApic,
  "isa-dma": isaDma,
  jumpdrive,
  keyboard,
  "local-apic": localApic,
  memory,
  pic,
  piix3,
  "piix3-ide": piix3Ide,
  "piix4-power": piix4Power,
  pit,
  port80,
  rtc,
  sata,
  "system-control": systemControl,
  uart,
  vga,
};
