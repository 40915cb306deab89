import type { DeviceCatalogue } from "@simlab/machine";
import { e1000 } from "./e1000/e1000.ts";
import { i440fx } from "./i440fx/i440fx.ts";
import { ioApic } from "./io-apic/io-apic.ts";
import { localApic } from "./local-apic/local-apic.ts";
import { pic } from "./pic/pic.ts";
import { piix3 } from "./piix/isa-bridge.ts";
import { piix4Power } from "./piix/power.ts";
import { pit } from "./pit/pit.ts";
import { rtc } from "./rtc/rtc.ts";
import { systemControl } from "./system-control/system-control.ts";
import { uart } from "./uart/uart.ts";

/** Every device that a BSD file can name. */
export const catalogue: DeviceCatalogue = {
  e1000,
  i440fx,
  "io-apic": ioApic,
  "local-apic": localApic,
  pic,
  piix3,
  "piix4-power": piix4Power,
  pit,
  rtc,
  "system-control": systemControl,
  uart,
};
