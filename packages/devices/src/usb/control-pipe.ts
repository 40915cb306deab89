/** Endpoint 0, and the requests that every device answers (USB 2.0, chapter 9). */
import { bufferOf } from "@simlab/disk";
import type { Refusal } from "./usb-device.ts";

export const Descriptor = { device: 1, configuration: 2, string: 3, interface: 4, endpoint: 5, qualifier: 6 } as const;

export interface UsbFunction {
  descriptor(type: number, index: number): readonly number[] | undefined;
  /** Undefined refuses the request. */
  classRequest(request: number): readonly number[] | undefined;
}

const Request = {
  getStatus: 0,
  clearFeature: 1,
  setFeature: 3,
  setAddress: 5,
  getDescriptor: 6,
  getConfiguration: 8,
  setConfiguration: 9,
  getInterface: 10,
  setInterface: 11,
} as const;
const RequestType = { recipient: 0x1f, endpoint: 2, kind: 0x60, class: 0x20 } as const;
const SETUP_BYTES = 8;

export function descriptor(type: number, ...body: number[]): number[] {
  return [body.length + 2, type, ...body];
}

export class ControlPipe {
  readonly fields = {
    address: 0,
    /** A new address applies only after the request's status stage. */
    nextAddress: 0,
    configuration: 0,
    /** A bit for each endpoint number. */
    halted: 0,
    reply: new Uint8Array(0x100),
    offset: 0,
    length: 0,
  };

  constructor(private readonly owner: UsbFunction) {}

  reset(): void {
    Object.assign(this.fields, { address: 0, nextAddress: 0, configuration: 0, halted: 0, offset: 0, length: 0 });
  }

  isHalted(endpoint: number): boolean {
    return (this.fields.halted & (1 << endpoint)) !== 0;
  }

  setHalted(endpoint: number, halted: boolean): void {
    this.fields.halted = (this.fields.halted & ~(1 << endpoint)) | (Number(halted) << endpoint);
  }

  setup(bytes: Uint8Array): void {
    const packet = Buffer.concat([bufferOf(bytes)], SETUP_BYTES);
    const reply = this.answer(packet[0], packet[1], packet.readUInt16LE(2), packet.readUInt16LE(4));
    this.setHalted(0, reply === undefined);
    this.fields.reply.set(reply ?? []);
    Object.assign(this.fields, { offset: 0, length: Math.min(reply?.length ?? 0, packet.readUInt16LE(6)) });
  }

  toHost(length: number): Uint8Array | Refusal {
    const { fields } = this;
    if (this.isHalted(0)) return "stall";
    const data = fields.reply.subarray(fields.offset, Math.min(fields.offset + length, fields.length));
    fields.offset += data.length;
    fields.address = fields.nextAddress;
    return data;
  }

  private answer(type: number, request: number, value: number, index: number): readonly number[] | undefined {
    const { fields, owner } = this;
    if (type & RequestType.kind) {
      return (type & RequestType.kind) === RequestType.class ? owner.classRequest(request) : undefined;
    }
    const isForEndpoint = (type & RequestType.recipient) === RequestType.endpoint;
    switch (request) {
      case Request.getDescriptor:
        return owner.descriptor(value >> 8, value & 0xff);
      case Request.getStatus:
        return [Number(isForEndpoint && this.isHalted(index & 0xf)), 0];
      case Request.clearFeature:
      case Request.setFeature:
        if (!isForEndpoint) return undefined;
        this.setHalted(index & 0xf, request === Request.setFeature);
        return [];
      case Request.setAddress:
        fields.nextAddress = value & 0x7f;
        return [];
      case Request.getConfiguration:
        return [fields.configuration];
      case Request.setConfiguration:
        if (value > 1) return undefined;
        Object.assign(fields, { configuration: value, halted: 0 });
        return [];
      case Request.getInterface:
        return [0];
      case Request.setInterface:
        return value === 0 ? [] : undefined;
      default:
        return undefined;
    }
  }
}
