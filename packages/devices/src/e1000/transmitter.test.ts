import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, it } from "vitest";
import { drivenAdapter, frameTo, MAC } from "./testing/driver.ts";

const [EOP, IFCS, IC, RS, VLE, IDE] = [0x01, 0x02, 0x04, 0x08, 0x40, 0x80].map((bit) => bit << 24);
const [CONTEXT, DATA, TSE, TCP, IPV4] = [0x20000000, 0x20100000, 0x04000000, 0x01000000, 0x02000000];

function sum(...parts) {
  const bytes = Buffer.concat([...parts, Buffer.alloc(1)]);
  let total = 0;
  for (let offset = 0; offset + 1 < bytes.length; offset += 2) total += bytes.readUInt16BE(offset);
  return total % 0xffff;
}

it("gathers a frame, pads it, tags it and reports only where asked", () => {
  const nic = drivenAdapter();
  nic.set("CTRL", 1 << 30);
  const first = nic.postData(frameTo(MAC, 20), IFCS);
  expect(nic.wire.frames).toEqual([]);
  const last = nic.postData(Buffer.from("end"), EOP | IFCS | RS | VLE, 0x2005 << 16);
  const tag = Buffer.from("81002005", "hex");
  const expected = [frameTo(MAC, 12), tag, Buffer.alloc(8, 0x55), Buffer.from("end"), Buffer.alloc(37)];
  expect(nic.wire.frames).toEqual([Buffer.concat(expected)]);
  expect([first[12], last[12], nic.get("TDH"), nic.get("ICR")]).toEqual([0, 1, 2, 3]);
});

it("inserts a legacy checksum, and takes off an FCS that the driver made", () => {
  const nic = drivenAdapter();
  const frame = frameTo(MAC);
  nic.postData(frame, EOP | IFCS | IC | (40 << 16), 34 << 8);
  nic.postData(Buffer.concat([frame, gzipSync(frame).subarray(-8, -4)]), EOP);
  expect(nic.wire.frames[0].readUInt16BE(40)).toBe(0xffff - sum(frame.subarray(34)));
  expect(nic.wire.frames[1]).toEqual(frame);
});

it.each([
  ["TCP", TCP, 0],
  ["UDP", 0, 0xffff],
])("writes a %s checksum of zero as its protocol wants", (_name, protocol, expected) => {
  const nic = drivenAdapter();
  nic.post([0, 0, 0, 0, 34, 40], CONTEXT | protocol, 0);
  nic.postData(frameTo(MAC, 60, 0).fill(0xff, 50, 52), DATA | EOP | IFCS, 2 << 8);
  expect(nic.wire.frames[0].readUInt16BE(40)).toBe(expected);
});

it("cuts any TCP packet into segments that are each complete", () => {
  const payloads = fc.uint8Array({ minLength: 1, maxLength: 6000, size: "max" });
  const property = fc.property(payloads, fc.integer({ min: 64, max: 1460 }), fc.boolean(), (payload, mss, isIpv4) => {
    const nic = drivenAdapter();
    const tcp = isIpv4 ? 34 : 54;
    const header = frameTo(MAC, tcp + 20, 0x21);
    const pseudo = Buffer.concat([header.subarray(isIpv4 ? 26 : 22, tcp), Buffer.of(0, 6)]);
    if (isIpv4) header.writeUInt16BE(0, 24);
    header.writeUInt32BE(0xffffff00, tcp + 4);
    header[tcp + 13] = 0x19;
    header.writeUInt16BE(sum(pseudo), tcp + 16);
    const command = CONTEXT | TSE | TCP | (isIpv4 ? IPV4 : 0) | payload.length;
    nic.post([14, 24, 33, 0, tcp, tcp + 16], command, (mss << 16) | (header.length << 8));
    nic.set("TCTL", 2);
    nic.postData(header, DATA | TSE | IFCS, (isIpv4 ? 3 : 2) << 8);
    nic.postData(payload, DATA | TSE | IFCS | EOP);

    const { frames } = nic.wire;
    expect(frames.length).toBe(Math.ceil(payload.length / mss));
    expect(Buffer.concat(frames.map((frame) => frame.subarray(tcp + 20))).equals(payload)).toBe(true);
    frames.forEach((frame, index) => {
      const length = frame.length - tcp;
      expect(sum(pseudo, Buffer.of(length >> 8, length), frame.subarray(tcp))).toBe(0);
      expect(frame.readUInt32BE(tcp + 4)).toBe((0xffffff00 + index * mss) % 2 ** 32);
      expect(frame[tcp + 13]).toBe(index === frames.length - 1 ? 0x19 : 0x10);
      expect(frame.readUInt16BE(18)).toBe(isIpv4 ? 0x2121 + index : length);
      if (isIpv4) expect([frame.readUInt16BE(16), sum(frame.subarray(14, 34))]).toEqual([length + 20, 0]);
    });
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

it("delays the interrupt for descriptors that ask for it", () => {
  const nic = drivenAdapter();
  nic.set("TIDV", 8);
  nic.postData(frameTo(MAC), EOP | IFCS | RS | IDE);
  expect([8191, 1].map((ticks) => nic.wait(ticks) ?? nic.get("ICR") & 1)).toEqual([0, 1]);
});

it("waits for leave to master the bus", () => {
  const nic = drivenAdapter();
  nic.writeConfig(3, 4, 3);
  nic.postData(frameTo(MAC), EOP | IFCS);
  expect(nic.wire.frames.length).toBe(0);
  nic.writeConfig(3, 4, 7);
  expect(nic.wire.frames.length).toBe(1);
});
