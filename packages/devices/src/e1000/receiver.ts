import { type Board, ChunkQueue, register } from "@simlab/machine";
import { checksum, MAX_FRAME_LENGTH, MIN_FRAME_LENGTH, readUint16, sumBytes, VLAN_TAG_LENGTH } from "@simlab/wire";
import { Ctrl, controlRegisters } from "./control.ts";
import type { E1000 } from "./e1000.ts";
import { FCS_BYTES, frameCheckSequence } from "./fcs.ts";
import { filterAddress, passesVlanFilter, TAG_OFFSET } from "./filter.ts";
import { Cause, DelayedCause } from "./interrupts.ts";
import { Rxcsum, verifyChecksums } from "./receive-checksums.ts";
import { Ring, ringRegisters } from "./ring.ts";
import { ALL_RECEIVED, count, countFrame, countGoodFrame, GOOD_RECEIVED, statisticsRegisters } from "./statistics.ts";

const Rctl = {
  enable: 1 << 1,
  longPackets: 1 << 5,
  loopback: 3 << 6,
  largeBuffers: 1 << 25,
  stripFcs: 1 << 26,
} as const;
const FLUSH_DELAY = 1 << 31;
/** 3.2.3: offsets in a descriptor, and its status bits. */
const Descriptor = { length: 8, checksum: 10, status: 12, special: 14 } as const;
const Status = { done: 0x01, endOfPacket: 0x02, tagged: 0x08, passedByHash: 0x80 } as const;
const LONGEST_STANDARD_FRAME = 1522;
const DEFAULT_BUFFER_BYTES = 2048;

/** Frames wait for descriptors. Above the first mark the link is asked to pause; above the second they are lost. */
const PAUSE_BYTES = 256 * 1024;
const OVERFLOW_BYTES = 4 * 1024 * 1024;

const ring = ringRegisters(0x2800, (nic) => nic.receiver.drain());
export const receiveRegisters = {
  RCTL: register<E1000>(0x0100, { writable: 0x06dfb3fe, write: (nic) => nic.receiver.drain() }),
  RDBAL: ring.low,
  RDBAH: ring.high,
  RDLEN: ring.length,
  RDH: ring.head,
  RDT: ring.tail,
  RDTR: register<E1000>(0x2820, {
    writable: 0xffff,
    write(nic, value) {
      if (value & FLUSH_DELAY) nic.receiver.delayed.flush();
    },
  }),
  RADV: register<E1000>(0x282c, { writable: 0xffff }),
  RSRPD: register<E1000>(0x2c00, { writable: 0xfff }),
  RXCSUM: register<E1000>(0x5000, { writable: 0x7ff }),
};
const { RCTL, RDTR, RADV, RSRPD, RXCSUM } = receiveRegisters;
const { CTRL, VET } = controlRegisters;
const { MPC, RNBC, ROC } = statisticsRegisters;

export class Receiver {
  readonly delayed: DelayedCause;
  readonly state;
  private readonly ring: Ring;
  private readonly queue = new ChunkQueue();
  /** The frame as the driver is to get it. */
  private readonly staging = new Uint8Array(MAX_FRAME_LENGTH + FCS_BYTES);
  private readonly stagingView = new DataView(this.staging.buffer);

  constructor(
    private readonly nic: E1000,
    { clock, memory }: Board,
  ) {
    this.ring = new Ring(nic, memory, ring);
    this.delayed = new DelayedCause(clock, () => nic.interrupts.raise(Cause.received));
    this.state = { queue: this.queue, delayed: this.delayed.state };
  }

  get inLoopback(): boolean {
    return (this.nic.registers.get(RCTL) & Rctl.loopback) !== 0;
  }

  get hasRoom(): boolean {
    return this.queue.bytes < PAUSE_BYTES;
  }

  /** Follows a reset of the registers. */
  reset(): void {
    this.delayed.cancel();
    this.drain();
  }

  accept(arrived: Uint8Array): void {
    const { nic, queue } = this;
    const frame = arrived.length < MIN_FRAME_LENGTH ? padded(arrived) : arrived;
    if (queue.bytes === 0 && this.deliver(frame)) return;
    if (queue.bytes + frame.length > OVERFLOW_BYTES) {
      this.miss(frame);
    } else {
      count(nic, RNBC);
      queue.push(new Uint8Array(frame));
    }
  }

  /** Delivers waiting frames for as long as there are descriptors. */
  drain(): void {
    const { queue } = this;
    for (let frame = queue.first; frame && this.deliver(frame); frame = queue.first) queue.consume(frame.length);
    if (queue.bytes < PAUSE_BYTES / 2) this.nic.resumeLink();
  }

  /** False if the frame must wait for descriptors. */
  private deliver(frame: Uint8Array): boolean {
    const { nic, ring } = this;
    const control = nic.registers.get(RCTL);
    if (!(control & Rctl.enable)) return true;
    const tagged = readUint16(frame, TAG_OFFSET) === nic.registers.get(VET);
    const verdict = tagged && !passesVlanFilter(nic, control, frame) ? "rejected" : filterAddress(nic, control, frame);
    const tooLong = frame.length + FCS_BYTES > (control & Rctl.longPackets ? MAX_FRAME_LENGTH : LONGEST_STANDARD_FRAME);
    if (verdict === "rejected" || tooLong) {
      countFrame(nic, ALL_RECEIVED, frame);
      if (verdict !== "rejected") count(nic, ROC);
      return true;
    }

    const stripTag = tagged && (nic.registers.get(CTRL) & Ctrl.vlanMode) !== 0;
    const length = frame.length - (stripTag ? VLAN_TAG_LENGTH : 0) + (control & Rctl.stripFcs ? 0 : FCS_BYTES);
    const needed = Math.ceil(length / bufferBytes(control));
    if (ring.available < needed) {
      const canNeverFit = ring.size > 0 && needed >= ring.size;
      if (canNeverFit) this.miss(frame);
      return canNeverFit;
    }
    this.store(frame, length, stripTag, verdict === "passed by hash" ? Status.passedByHash : 0);
    countFrame(nic, ALL_RECEIVED, frame);
    countGoodFrame(nic, GOOD_RECEIVED, frame);

    this.delayed.post(nic.registers.get(RDTR), nic.registers.get(RADV), nic.tuning.receiveDelay);
    if (ring.available <= ring.size >> (((control >> 8) & 3) + 1)) nic.interrupts.raise(Cause.receiveRingLow);
    if (length <= nic.registers.get(RSRPD)) nic.interrupts.raise(Cause.smallPacket);
    return true;
  }

  private store(frame: Uint8Array, length: number, stripTag: boolean, filterStatus: number): void {
    const { ring, staging } = this;
    const { descriptor } = ring;
    const control = this.nic.registers.get(RCTL);
    const offload = this.nic.registers.get(RXCSUM);
    staging.set(frame);
    if (!(control & Rctl.stripFcs)) this.stagingView.setUint32(frame.length, frameCheckSequence(frame), true);
    if (stripTag) staging.copyWithin(TAG_OFFSET, TAG_OFFSET + VLAN_TAG_LENGTH, frame.length + FCS_BYTES);
    const dataEnd = frame.length - (stripTag ? VLAN_TAG_LENGTH : 0);

    const frameSum = sumBytes(frame);
    const sumStart = Math.min(offload & Rxcsum.start, dataEnd);
    const packetChecksum = stripTag || sumStart > 0 ? checksum(staging, sumStart, dataEnd) : ~frameSum & 0xffff;

    const capacity = bufferBytes(control);
    for (let offset = 0; offset < length; offset += capacity) {
      const end = Math.min(offset + capacity, length);
      const isLast = end === length;
      ring.fetch();
      ring.write(ring.bufferAddress, staging.subarray(offset, end));
      const status = isLast
        ? Status.endOfPacket | filterStatus | (stripTag ? Status.tagged : 0) | verifyChecksums(frame, frameSum, offload)
        : 0;

      descriptor.setUint16(Descriptor.length, end - offset, true);
      descriptor.setUint16(Descriptor.checksum, isLast ? packetChecksum : 0, true);
      descriptor.setUint16(Descriptor.status, Status.done | status, true);
      descriptor.setUint16(Descriptor.special, isLast && stripTag ? readUint16(frame, TAG_OFFSET + 2) : 0, true);
      ring.writeBack();
      ring.advance();
    }
  }

  private miss(frame: Uint8Array): void {
    countFrame(this.nic, ALL_RECEIVED, frame);
    count(this.nic, MPC);
    this.nic.interrupts.raise(Cause.receiveOverrun);
  }
}

/** 13.4.22: BSIZE halves the size, and BSEX multiplies all but the default by 16. */
function bufferBytes(control: number): number {
  const halvings = (control >> 16) & 3;
  return (DEFAULT_BUFFER_BYTES >> halvings) * (control & Rctl.largeBuffers && halvings ? 16 : 1);
}

/** A host's own stack, behind a TAP or a gateway, does not pad its frames as a real sender would. */
function padded(frame: Uint8Array): Uint8Array {
  const whole = new Uint8Array(MIN_FRAME_LENGTH);
  whole.set(frame);
  return whole;
}
