import { SECTOR_BYTES } from "@simlab/disk";
import type { Medium } from "./medium.ts";

/** The data of one command, which the controller moves in pieces of its own choosing. */
export class Transfer {
  readonly fields = {
    remaining: 0,
    toHost: true,
    /** Whether `position` is in `reply`, and not on the medium. */
    isReply: false,
    position: 0,
    reply: new Uint8Array(SECTOR_BYTES),
  };

  constructor(private readonly medium: Medium) {}

  get remaining(): number {
    return this.fields.remaining;
  }

  get toHost(): boolean {
    return this.fields.toHost;
  }

  reply(bytes: ArrayLike<number>, limit = bytes.length): void {
    this.fields.reply.set(bytes);
    Object.assign(this.fields, { remaining: Math.min(bytes.length, limit), toHost: true, isReply: true, position: 0 });
  }

  access(position: number, length: number, toHost: boolean): void {
    Object.assign(this.fields, { remaining: length, toHost, isReply: false, position });
  }

  cancel(): void {
    this.fields.remaining = 0;
  }

  /** Fills `data` or takes it, which must be no longer than `remaining`. A failure ends the transfer. */
  move(data: Uint8Array): boolean {
    const { fields, medium } = this;
    const { position } = fields;
    fields.position += data.length;
    fields.remaining -= data.length;
    if (fields.isReply) data.set(fields.reply.subarray(position, position + data.length));
    const succeeded = fields.isReply || (fields.toHost ? medium.read(position, data) : medium.write(position, data));
    if (!succeeded) this.cancel();
    return succeeded;
  }
}
