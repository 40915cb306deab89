import { buildDhcp, DhcpOption, word } from "../dhcp/message.ts";
import { encodeName } from "../dns/message.ts";

export function dhcpRequest(mac, type, { requested, server, name, ...fields } = {}) {
  const options = new Map([[DhcpOption.type, Uint8Array.of(type)]]);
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

export function dnsQuery(name, type = 1) {
  return Buffer.concat([Buffer.from("123401000001000000000000", "hex"), encodeName(name), Buffer.of(0, type, 0, 1)]);
}

export function tftpRead(name, ...rest) {
  return Buffer.from(`\0\x01${[name, ...(rest.length ? rest : ["octet"])].join("\0")}\0`);
}
