import { firmwareFiles } from "@simlab/debian";
import { MILLISECOND, SECOND } from "@simlab/machine";
import { defaultBootOrder, type MachineDescription } from "@simlab/node";
import { LinuxGuest } from "../../testing/linux-guest.ts";

/** A machine in this process that starts from Debian's SeaBIOS. */
export class FirmwareGuest extends LinuxGuest {
  static async start(description: MachineDescription, order = defaultBootOrder(description.media ?? {})) {
    const guest = new FirmwareGuest({ ...description, firmware: { ...(await firmwareFiles()), order } });
    guest.machine.powerOn();
    return guest;
  }

  get screen(): string {
    return this.machine.device("vga").display.text()?.join("\n") ?? "";
  }

  /** Waits for text on the screen or on the serial console. */
  see(wanted: string | RegExp, patience = 20 * SECOND): void {
    const shows = (text) => (typeof wanted === "string" ? text.includes(wanted) : wanted.test(text));
    for (const end = this.machine.now + patience; !shows(this.screen) && !shows(this.console); ) {
      if (this.machine.now > end || !this.machine.on) {
        throw new Error(
          `No sign of ${wanted}. The screen:\n${this.screen}\nThe console:\n${this.console.slice(-3000)}`,
        );
      }
      this.advance(10 * MILLISECOND);
    }
  }
}
