import { isDeepStrictEqual } from "node:util";
import { IPV4_HEADER_LENGTH, readUint16, UDP_HEADER_LENGTH } from "@simlab/wire";
import { SECOND } from "../../clock.ts";
import { Deadline } from "../deadline.ts";
import type { Network } from "../ip/network.ts";
import {
  dataPacket,
  errorPacket,
  Opcode,
  opcodeOf,
  optionsPacket,
  type ReadRequest,
  TFTP_HEADER_LENGTH,
  TftpError,
} from "./packets.ts";
import type { ServedFile } from "./served-file.ts";

const DEFAULT_BLOCK_SIZE = 512;
const MINIMUM_BLOCK_SIZE = 8;
const MAXIMUM_TIMEOUT_SECONDS = 255;
const TRANSMISSIONS = 6;

export interface TransferLink {
  send(packet: Uint8Array): void;
  finished(): void;
}

/** Sends one file, a block at a time. Block numbers wrap to 0, so a file may be of any size. */
export class Transfer {
  private blockSize = DEFAULT_BLOCK_SIZE;
  private timeout = SECOND;
  private block = 0;
  private packet: Uint8Array = new Uint8Array(0);
  private last = false;
  private transmissions = 0;
  private readonly retry: Deadline;

  constructor(
    private readonly network: Network,
    private readonly request: ReadRequest,
    private readonly file: ServedFile,
    private readonly link: TransferLink,
  ) {
    this.retry = new Deadline(network.clock, () =>
      this.transmissions < TRANSMISSIONS ? this.transmit() : this.close(),
    );
  }

  /** Agrees to the options blksize (RFC 2348), timeout and tsize (RFC 2349). */
  start(): void {
    const { options, netascii } = this.request;
    const agreed = new Map<string, number>();
    const [blockSize, timeout] = ["blksize", "timeout"].map((name) => Number.parseInt(options.get(name) ?? "", 10));
    if (blockSize >= MINIMUM_BLOCK_SIZE) {
      this.blockSize = Math.min(
        blockSize,
        this.network.mtu - IPV4_HEADER_LENGTH - UDP_HEADER_LENGTH - TFTP_HEADER_LENGTH,
      );
      agreed.set("blksize", this.blockSize);
    }
    if (timeout >= 1 && timeout <= MAXIMUM_TIMEOUT_SECONDS) {
      this.timeout = timeout * SECOND;
      agreed.set("timeout", timeout);
    }
    // Some clients take a size of zero for an error, and the size of converted text is not known.
    if (options.has("tsize") && !netascii && this.file.size > 0) agreed.set("tsize", this.file.size);
    if (agreed.size > 0) this.send(optionsPacket(agreed));
    else this.sendNextBlock();
  }

  /** True for a duplicate of the request, which the network may deliver at any time. */
  isAnsweringRequest(request: ReadRequest): boolean {
    return isDeepStrictEqual(request, this.request);
  }

  /** A repeated acknowledgment is ignored: answering it would double every later packet (RFC 1123, 4.2.3.1). */
  receive(packet: Uint8Array): void {
    const opcode = opcodeOf(packet);
    const acknowledged = opcode === Opcode.acknowledgment && readUint16(packet, 2) === this.block;
    if (opcode === Opcode.error || (acknowledged && this.last)) this.close();
    else if (acknowledged) this.sendNextBlock();
  }

  close(): void {
    this.retry.clear();
    this.file.close();
    this.link.finished();
  }

  private sendNextBlock(): void {
    try {
      const data = this.file.read(this.blockSize);
      this.block = (this.block + 1) & 0xffff;
      this.last = data.length < this.blockSize;
      this.send(dataPacket(this.block, data));
    } catch (error) {
      if (!(error instanceof TftpError)) throw error;
      this.link.send(errorPacket(error));
      this.close();
    }
  }

  private send(packet: Uint8Array): void {
    this.packet = packet;
    this.transmissions = 0;
    this.transmit();
  }

  private transmit(): void {
    this.transmissions++;
    this.retry.set(this.timeout);
    this.link.send(this.packet);
  }
}
