import type { Clock, SerialPort } from "@simlab/machine";

const FIRST_CAPACITY = 4096;
/** The longest cue. A power of two. */
const TAIL_BYTES = 64;

/** Gathers what a guest sends on a serial port, to be passed on between slices. */
export class SerialOutput {
  /** When the guest sent the latest byte. */
  time = 0;
  /** `onCue` is called in the instruction that completes one of these. */
  cues: readonly Uint8Array[] = [];
  private bytes = new Uint8Array(FIRST_CAPACITY);
  private length = 0;
  private readonly tail = new Uint8Array(TAIL_BYTES);
  private tailEnd = 0;

  constructor(port: SerialPort, clock: Clock, onCue: () => void) {
    port.attach((byte) => {
      if (this.length === this.bytes.length) {
        const larger = new Uint8Array(this.length * 2);
        larger.set(this.bytes);
        this.bytes = larger;
      }
      this.bytes[this.length++] = byte;
      this.time = clock.now;
      this.tail[this.tailEnd] = byte;
      this.tailEnd = (this.tailEnd + 1) % TAIL_BYTES;
      for (const cue of this.cues) if (this.endsWith(cue)) onCue();
    });
  }

  take(): Uint8Array | undefined {
    const { length } = this;
    this.length = 0;
    return length ? this.bytes.slice(0, length) : undefined;
  }

  private endsWith(cue: Uint8Array): boolean {
    for (let back = 1; back <= cue.length; back++) {
      if (cue[cue.length - back] !== this.tail[(this.tailEnd - back) & (TAIL_BYTES - 1)]) return false;
    }
    return true;
  }
}
