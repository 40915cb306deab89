/** SCSI commands over two bulk endpoints (USB Mass Storage Class, Bulk-Only Transport 1.0). */
import { bufferOf } from "@simlab/disk";
import type { ScsiUnit } from "../scsi/unit.ts";
import { ControlPipe, type UsbFunction } from "../usb/control-pipe.ts";
import type { Refusal, UsbDevice } from "../usb/usb-device.ts";
import { describe, Endpoint } from "./descriptors.ts";

const CommandWrapper = { signature: "USBC", tag: 4, length: 8, flags: 12, command: 15, bytes: 31 } as const;
const StatusWrapper = { signature: "USBS", tag: 4, residue: 8, status: 12, bytes: 13 } as const;
const TO_HOST = 0x80;
const Outcome = { passed: 0, failed: 1, phaseError: 2 } as const;
const ClassRequest = { getHighestUnit: 0xfe, reset: 0xff } as const;

type Phase = "command" | "toHost" | "fromHost" | "status";

export class MassStorage implements UsbDevice, UsbFunction {
  private readonly control = new ControlPipe(this);
  readonly fields = {
    control: this.control.fields,
    phase: "command" as Phase,
    tag: 0,
    /** Of the bytes that the host announced: those that it has yet to move, and those that were of no use. */
    expected: 0,
    residue: 0,
    outcome: 0,
  };
  readonly descriptor = describe;

  constructor(private readonly unit: ScsiUnit) {}

  get isPlugged(): boolean {
    return this.unit.medium.size > 0;
  }

  get address(): number {
    return this.control.fields.address;
  }

  busReset(): void {
    this.control.reset();
    this.fields.phase = "command";
    this.unit.fields.locked = false;
  }

  classRequest(request: number): number[] | undefined {
    if (request !== ClassRequest.reset) return request === ClassRequest.getHighestUnit ? [0] : undefined;
    this.fields.phase = "command";
    return [];
  }

  setup(packet: Uint8Array): void {
    this.control.setup(packet);
  }

  toHost(endpoint: number, length: number): Uint8Array | Refusal {
    const { fields } = this;
    if (endpoint === 0) return this.control.toHost(length);
    if (endpoint !== Endpoint.toHost || this.control.isHalted(endpoint)) return "stall";
    if (fields.phase === "status") return this.statusWrapper().subarray(0, length);
    if (fields.phase !== "toHost") return "nak";
    const buffer = new Uint8Array(Math.min(length, fields.expected));
    const data = buffer.subarray(0, this.move(buffer));
    // A short packet ends the data, too.
    if (data.length < length || fields.expected === 0) this.endData();
    return data;
  }

  fromHost(endpoint: number, data: Uint8Array): "ack" | Refusal {
    const { fields } = this;
    if (this.control.isHalted(endpoint) || (endpoint !== 0 && endpoint !== Endpoint.fromHost)) return "stall";
    if (endpoint === 0) return "ack";
    if (fields.phase === "command") return this.begin(bufferOf(data));
    if (fields.phase !== "fromHost") return "nak";
    this.move(data.subarray(0, fields.expected));
    if (fields.expected === 0) this.endData();
    return "ack";
  }

  private begin(wrapper: Buffer): "ack" | Refusal {
    const { fields, unit } = this;
    if (wrapper.length !== CommandWrapper.bytes || wrapper.toString("latin1", 0, 4) !== CommandWrapper.signature) {
      for (const endpoint of Object.values(Endpoint)) this.control.setHalted(endpoint, true);
      return "stall";
    }
    const toHost = (wrapper[CommandWrapper.flags] & TO_HOST) !== 0;
    fields.tag = wrapper.readUInt32LE(CommandWrapper.tag);
    fields.expected = wrapper.readUInt32LE(CommandWrapper.length);
    fields.residue = fields.expected;
    fields.outcome = unit.execute(wrapper.subarray(CommandWrapper.command)) ? Outcome.passed : Outcome.failed;
    if (unit.transfer.remaining > 0 && unit.transfer.toHost !== toHost) {
      unit.transfer.cancel();
      fields.outcome = Outcome.phaseError;
    }
    if (fields.expected === 0) this.endData();
    else fields.phase = toHost ? "toHost" : "fromHost";
    return "ack";
  }

  /** Returns how much of the host's buffer the command used. */
  private move(buffer: Uint8Array): number {
    const { fields, unit } = this;
    const data = buffer.subarray(0, unit.transfer.remaining);
    fields.expected -= buffer.length;
    if (data.length > 0 && !unit.move(data)) {
      fields.outcome = Outcome.failed;
      return 0;
    }
    fields.residue -= data.length;
    return data.length;
  }

  private endData(): void {
    if (this.unit.transfer.remaining > 0) this.fields.outcome = Outcome.phaseError;
    this.fields.phase = "status";
  }

  private statusWrapper(): Buffer {
    const wrapper = Buffer.alloc(StatusWrapper.bytes);
    wrapper.write(StatusWrapper.signature);
    wrapper.writeUInt32LE(this.fields.tag, StatusWrapper.tag);
    wrapper.writeUInt32LE(this.fields.residue, StatusWrapper.residue);
    wrapper[StatusWrapper.status] = this.fields.outcome;
    this.fields.phase = "command";
    return wrapper;
  }
}
