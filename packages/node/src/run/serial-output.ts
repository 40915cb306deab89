import type { Clock, SerialPort } from "@simlab/machine";

const FIRST_CAPACITY = 4096;

/** Gathers what a guest sends on a serial port, to be passed on between slices. */
export class SerialOutput {
  /** When the guest sent the latest byte. */
  time = 0;
  private bytes = new Uint8Array(FIRST_CAPACITY);
  private length = 0;

  constructor(port: SerialPort, clock: Clock) {
    port.attach((byte) => {
      if (this.length === this.bytes.length) {
        const larger = new Uint8Array(this.length * 2);
        larger.set(this.bytes);
        this.bytes = larger;
      }
      this.bytes[this.length++] = byte;
      this.time = clock.now;
    });
  }

  take(): Uint8Array | undefined {
    const { length } = this;
    this.length = 0;
    return length ? this.bytes.slice(0, length) : undefined;
  }
}
