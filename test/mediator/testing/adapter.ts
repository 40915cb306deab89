import { BROADCAST_MAC, buildEthernet, formatMac, macBytes } from "@simlab/wire";
import { onTestFinished } from "vitest";
import { LinkClient } from "../../../packages/node/src/link/link-client.ts";

const EXPERIMENTAL_TYPE = 0x88b5;

/** The private-class address with this number. */
export const macOf = (number) => 0xfacd_2100_0000 + number;

export function textFrame(source, text, destination = BROADCAST_MAC) {
  return buildEthernet({ source, destination, etherType: EXPERIMENTAL_TYPE }, Buffer.from(text));
}

export const textOf = (frame) => Buffer.from(frame.subarray(14)).toString().replaceAll("\0", "");

/** A link of a lab's plan, for the adapter with this number. */
export const linkPlan = (number, extras = {}) => ({
  name: `link${number}`,
  domain: "lan",
  mac: formatMac(macOf(number)),
  ...extras,
});

/** An adapter that records what its cable does. */
export class Adapter {
  texts = [];
  carriers = [];
  notices = [];
  room = Infinity;

  constructor(address, options) {
    this.address = address;
    this.mac = macBytes(address);
    this.link = new LinkClient(this, options).on("notice", (notice) => this.notices.push(notice));
    onTestFinished(() => this.link.close());
  }

  attach() {}

  setCarrier(present) {
    this.carriers.push(present);
  }

  receive(frame) {
    this.texts.push(textOf(frame));
    return --this.room > 0;
  }

  say(text, destination) {
    this.link.send(textFrame(this.address, text, destination), 0);
  }
}

export async function plugIn(number, connect, { mac = macOf(number), ...options } = {}) {
  const adapter = new Adapter(mac, { connect, name: `link${number}`, ...options });
  await adapter.link.connect();
  return adapter;
}
