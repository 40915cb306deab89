import { buildDhcp, type DhcpMessage, DhcpOption, word } from "../dhcp/message.ts";
import { encodeName } from "../dns/message.ts";

type RequestFields = Partial<DhcpMessage> & { requested?: number; server?: number; name?: string };

export function dhcpRequest(
  mac: number,
  type: number,
  { requested, server, name, ...fields }: RequestFields = {},
): Uint8Array {
  const options = new Map<number, Uint8Array>([[DhcpOption.type, Uint8Array.of(type)]]);
  if (requested) options.set(DhcpOption.requestedAddress, word(requested));
  if (server) options.set(DhcpOption.server, word(server));
  if (name) options.set(DhcpOption.hostName, Buffer.from(name));
  const addresses = { clientAddress: 0, yourAddress: 0, nextServer: 0, relay: 0 };
  return buildDhcp({
    reply: false,
    transaction: 7,
    broadcast: false,
    ...addresses,
    mac,
    bootFile: "",
    options,
    ...fields,
  });
}

export function dnsQuery(name: string, type = 1): Buffer {
  return Buffer.concat([Buffer.from("123401000001000000000000", "hex"), encodeName(name), Buffer.of(0, type, 0, 1)]);
}

export function tftpRead(name: string, mode = "octet", ...options: string[]): Buffer {
  return Buffer.from(`\0\x01${[name, mode, ...options].join("\0")}\0`);
}
