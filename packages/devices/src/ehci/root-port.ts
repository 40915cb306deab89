import type { UsbDevice, UsbPort } from "../usb/usb-device.ts";

/** EHCI 1.0, 2.3.9. */
const Bit = {
  connected: 0x01,
  connectChange: 0x02,
  enabled: 0x04,
  resume: 0x40,
  suspended: 0x80,
  reset: 0x100,
  idleLine: 0x800,
  powered: 0x1000,
  wakeEnables: 0x700000,
} as const;

export class RootPort implements UsbPort {
  readonly fields = { status: 0 };
  device: UsbDevice | undefined;

  constructor(private readonly onPlug: () => void) {}

  /** The device, if traffic reaches it. */
  get reachable(): UsbDevice | undefined {
    return (this.fields.status & (Bit.enabled | Bit.suspended)) === Bit.enabled ? this.device : undefined;
  }

  reset(): void {
    this.fields.status = this.device?.isPlugged ? Bit.connected | Bit.connectChange : 0;
  }

  notePlug(): void {
    this.reset();
    this.onPlug();
  }

  read(): number {
    const { status } = this.fields;
    return status | Bit.powered | ((status & (Bit.connected | Bit.enabled)) === Bit.connected ? Bit.idleLine : 0);
  }

  write(value: number): void {
    const before = this.fields.status;
    const ended = (bit: number): boolean => (before & ~value & bit) !== 0;
    // Software can disable a port and suspend it. Only a reset enables it, and only a resume wakes it.
    let status = before & (Bit.connected | Bit.suspended | (~value & Bit.connectChange) | (value & Bit.enabled));
    status |= value & (Bit.reset | Bit.resume | Bit.suspended | Bit.wakeEnables);
    if (value & Bit.reset) status &= ~Bit.enabled;
    if (ended(Bit.resume) || !(status & Bit.enabled)) status &= ~Bit.suspended;
    if (ended(Bit.reset) && status & Bit.connected) {
      this.device?.busReset();
      status |= Bit.enabled;
    }
    this.fields.status = status;
  }
}
