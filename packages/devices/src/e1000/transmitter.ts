import { type Board, register, type Timer } from "@simlab/machine";
import { ETHERNET_HEADER_LENGTH, MAX_FRAME_LENGTH, MIN_FRAME_LENGTH, VLAN_TAG_LENGTH, writeUint16 } from "@simlab/wire";
import { Ctrl, controlRegisters } from "./control.ts";
import type { E1000 } from "./e1000.ts";
import { endsWithFcs, FCS_BYTES } from "./fcs.ts";
import { TAG_OFFSET } from "./filter.ts";
import { Cause, DelayedCause } from "./interrupts.ts";
import { insertChecksum, OffloadContext } from "./offload.ts";
import { PacketBuffer } from "./packet-buffer.ts";
import { Ring, ringRegisters } from "./ring.ts";
import { count, statisticsRegisters } from "./statistics.ts";

const Tctl = { enable: 1 << 1, padShortPackets: 1 << 3 } as const;
/** 3.3: offsets in the three kinds of descriptor. `options` is where a legacy one has its checksum's start. */
const Descriptor = { length: 8, legacyChecksumField: 10, command: 11, status: 12, options: 13, special: 14 } as const;
const Command = {
  endOfPacket: 0x01,
  insertFcs: 0x02,
  legacyChecksum: 0x04,
  segment: 0x04,
  reportStatus: 0x18,
  extended: 0x20,
  tag: 0x40,
  delayInterrupt: 0x80,
} as const;
const DATA_TYPE = 1 << 20;
const DATA_LENGTH = DATA_TYPE - 1;
const DONE = 1;
const NO_TAG = -1;

/**
 * Sending takes no machine time until one write to the tail has cost this many bytes. The rest of the ring then
 * follows at a gigabit, so that no ring can hold the host up for long.
 */
const BURST_BYTES = 256 * 1024;
const OVERHEAD_BYTES = 64;
const TICKS_PER_BYTE = 8;

const ring = ringRegisters(0x3800, (nic) => nic.transmitter.run());
export const transmitRegisters = {
  TCTL: register<E1000>(0x0400, { reset: Tctl.padShortPackets, write: (nic) => nic.transmitter.run() }),
  TDBAL: ring.low,
  TDBAH: ring.high,
  TDLEN: ring.length,
  TDH: ring.head,
  TDT: ring.tail,
  TIDV: register<E1000>(0x3820, { writable: 0xffff }),
  TADV: register<E1000>(0x382c, { writable: 0xffff }),
};
const { TCTL, TIDV, TADV } = transmitRegisters;
const { CTRL, VET } = controlRegisters;
const { TSCTC, TSCTFC } = statisticsRegisters;

export class Transmitter {
  readonly state;
  private readonly ring: Ring;
  private readonly delayed: DelayedCause;
  private readonly packet = new PacketBuffer();
  private readonly checksumContext = new OffloadContext();
  private readonly segmentContext = new OffloadContext();
  private readonly frame = new Uint8Array(MAX_FRAME_LENGTH + VLAN_TAG_LENGTH);
  /** The cost in bytes of the current call to `run`. */
  private spent = 0;

  constructor(
    private readonly nic: E1000,
    { clock, memory }: Board,
  ) {
    this.ring = new Ring(nic, memory, ring);
    this.delayed = new DelayedCause(clock, () => nic.interrupts.raise(Cause.transmitWrittenBack));
    const pause: Timer = clock.timer(() => this.run());
    this.state = {
      pause,
      delayed: this.delayed.state,
      checksumContext: this.checksumContext.bytes,
      segmentContext: this.segmentContext.bytes,
      packet: this.packet,
      /** Of the packet being gathered: the commands of its descriptors, ORed, and what else they asked for. */
      commands: 0,
      options: 0,
      tag: NO_TAG,
      overflowed: false,
    };
  }

  reset(): void {
    this.state.pause.cancel();
    this.delayed.cancel();
    this.checksumContext.bytes.fill(0);
    this.segmentContext.bytes.fill(0);
    this.forgetPacket();
  }

  run(): void {
    const { nic, ring } = this;
    if (!(nic.registers.get(TCTL) & Tctl.enable) || this.state.pause.armed || ring.available === 0) return;
    for (this.spent = 0; ring.available > 0 && this.spent < BURST_BYTES; ring.advance()) {
      ring.fetch();
      this.spent += OVERHEAD_BYTES;
      this.process(ring.descriptor);
    }
    if (this.spent >= BURST_BYTES) this.state.pause.after(this.spent * TICKS_PER_BYTE);
    if (ring.available === 0) nic.interrupts.raise(Cause.transmitQueueEmpty);
  }

  private process(descriptor: DataView): void {
    const command = descriptor.getUint8(Descriptor.command);
    const lengthAndType = descriptor.getUint32(Descriptor.length, true);
    if (command & Command.extended && !(lengthAndType & DATA_TYPE)) {
      (command & Command.segment ? this.segmentContext : this.checksumContext).load(descriptor);
    } else {
      this.gather(descriptor, command, lengthAndType & (command & Command.extended ? DATA_LENGTH : 0xffff));
      if (command & Command.endOfPacket) this.finishPacket(descriptor, command);
    }
    if (!(command & Command.reportStatus)) return;
    descriptor.setUint8(Descriptor.status, DONE);
    this.ring.writeBack();
    const { registers, tuning } = this.nic;
    this.delayed.post(
      command & Command.delayInterrupt ? registers.get(TIDV) : 0,
      registers.get(TADV),
      tuning.transmitDelay,
    );
  }

  private gather(descriptor: DataView, command: number, length: number): void {
    const { state, packet, ring } = this;
    if (packet.length === 0 && command & Command.extended) state.options = descriptor.getUint8(Descriptor.options);
    if (command & Command.tag) state.tag = descriptor.getUint16(Descriptor.special, true);
    state.commands |= command;
    const target = packet.extend(length);
    if (target) ring.read(ring.bufferAddress, target);
    else state.overflowed = true;
    this.spent += target?.length ?? 0;
  }

  private finishPacket(descriptor: DataView, command: number): void {
    const { state, packet } = this;
    if (command & Command.extended && state.commands & Command.segment) {
      count(this.nic, !state.overflowed && this.sendSegments() ? TSCTC : TSCTFC);
    } else if (!state.overflowed && packet.length <= MAX_FRAME_LENGTH) {
      const frame = packet.bytes.subarray(0, packet.length);
      if (command & Command.extended) {
        this.checksumContext.insertChecksums(frame, state.options);
      } else if (command & Command.legacyChecksum) {
        const field = descriptor.getUint8(Descriptor.legacyChecksumField);
        insertChecksum(frame, descriptor.getUint8(Descriptor.options), field, 0, false);
      }
      // The link has no way to carry a bad FCS, so a frame that lacks a good one goes out whole.
      const bringsFcs = !(state.commands & Command.insertFcs) && endsWithFcs(frame);
      this.frame.set(frame);
      this.send(frame.length - (bringsFcs ? FCS_BYTES : 0));
    }
    this.forgetPacket();
  }

  private sendSegments(): boolean {
    const { packet, frame, segmentContext: context } = this;
    const { headerLength, segmentSize } = context;
    if (segmentSize === 0 || headerLength + segmentSize > MAX_FRAME_LENGTH || packet.length <= headerLength)
      return false;
    const header = packet.bytes.subarray(0, headerLength);
    for (let index = 0, start = headerLength; start < packet.length; index++, start += segmentSize) {
      const end = Math.min(start + segmentSize, packet.length);
      const length = headerLength + end - start;
      frame.set(header);
      frame.set(packet.bytes.subarray(start, end), headerLength);
      context.finishSegment(frame.subarray(0, length), index, end === packet.length, this.state.options);
      this.spent += headerLength + OVERHEAD_BYTES;
      this.send(length);
    }
    return true;
  }

  /** Pads, tags and sends the start of `frame`. */
  private send(untaggedLength: number): void {
    const { frame, nic } = this;
    let length = untaggedLength;
    if (length < ETHERNET_HEADER_LENGTH) return;
    if (length < MIN_FRAME_LENGTH && nic.registers.get(TCTL) & Tctl.padShortPackets) {
      frame.fill(0, length, MIN_FRAME_LENGTH);
      length = MIN_FRAME_LENGTH;
    }
    if (this.state.tag !== NO_TAG && nic.registers.get(CTRL) & Ctrl.vlanMode) {
      frame.copyWithin(TAG_OFFSET + VLAN_TAG_LENGTH, TAG_OFFSET, length);
      writeUint16(frame, TAG_OFFSET, nic.registers.get(VET));
      writeUint16(frame, TAG_OFFSET + 2, this.state.tag);
      length += VLAN_TAG_LENGTH;
    }
    if (length <= MAX_FRAME_LENGTH) nic.transmit(frame.subarray(0, length));
  }

  private forgetPacket(): void {
    const { state } = this;
    this.packet.length = 0;
    state.commands = 0;
    state.options = 0;
    state.tag = NO_TAG;
    state.overflowed = false;
  }
}
