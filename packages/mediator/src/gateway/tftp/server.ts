import type { Network } from "../ip/network.ts";
import { type Endpoint, endpointKey } from "../ip/subnet.ts";
import type { Udp } from "../ip/udp.ts";
import { Limit } from "../limits.ts";
import { ErrorCode, errorPacket, Opcode, opcodeOf, parseRequest, TftpError } from "./packets.ts";
import { ServedFile } from "./served-file.ts";
import { Transfer } from "./transfer.ts";

export const TFTP_PORT = 69;

/** A read-only TFTP server. */
export class TftpServer {
  /** By client. */
  private readonly transfers = new Map<number, Transfer>();

  /** `root` is the real path of a folder. */
  constructor(
    private readonly network: Network,
    private readonly udp: Udp,
    private readonly root: string,
  ) {}

  receive(packet: Uint8Array, client: Endpoint): void {
    if (opcodeOf(packet) === Opcode.error) return;
    try {
      this.begin(packet, client);
    } catch (error) {
      if (!(error instanceof TftpError)) throw error;
      this.udp.reply(TFTP_PORT, client, errorPacket(error));
    }
  }

  close(): void {
    for (const transfer of this.transfers.values()) transfer.close();
  }

  private begin(packet: Uint8Array, client: Endpoint): void {
    const { udp, transfers } = this;
    const request = parseRequest(packet);
    const key = endpointKey(client);
    if (transfers.get(key)?.isAnsweringRequest(request)) return;
    transfers.get(key)?.close();
    const file = new ServedFile(this.root, request.name, request.netascii);
    const receive = (reply: Uint8Array, from: Endpoint): void => {
      if (endpointKey(from) === key) transfers.get(key)?.receive(reply);
    };
    const port = transfers.size < Limit.tftpTransfers ? udp.bindEphemeral(receive) : undefined;
    if (port === undefined) {
      file.close();
      throw new TftpError(ErrorCode.other, "too many transfers");
    }
    const transfer = new Transfer(this.network, request, file, {
      send: (bytes) => udp.reply(port, client, bytes),
      finished: () => {
        udp.unbind(port);
        transfers.delete(key);
      },
    });
    transfers.set(key, transfer);
    transfer.start();
  }
}
