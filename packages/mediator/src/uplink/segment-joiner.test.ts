import { buildEthernet, buildIpv4, buildIpv6, checksum, EthernetView, TcpFlag } from "@simlab/wire";
import fc from "fast-check";
import { expect, it } from "vitest";
import { finishOffloads, packetOf } from "./offload.ts";
import { SegmentJoiner } from "./segment-joiner.ts";

function frameOf(
  index,
  { ipv4, vlan, size, port = 1, skip = 0, flags = TcpFlag.ack, length = size, stamp = 0, ttl = 9 },
) {
  const segment = Buffer.alloc(24 + length, index).fill(0, 0, 24);
  segment.writeUInt16BE(port);
  segment.writeUInt32BE((0xfffff000 + index * size + skip) >>> 0, 4);
  segment.set([0x60, flags], 12);
  segment[23] = stamp;
  const address = new Uint8Array(16).fill(7);
  const packet = ipv4
    ? buildIpv4({ source: 1, destination: 2, protocol: 6, ttl, identification: (0xfffe + index) & 0xffff }, segment)
    : buildIpv6({ source: address, destination: address, protocol: 6, hopLimit: ttl }, segment);
  const frame = Buffer.from(
    buildEthernet({ source: 2, destination: 4, vlan, etherType: ipv4 ? 0x0800 : 0x86dd }, packet),
  );
  const { payload, pseudoSum } = packetOf(EthernetView.parse(frame));
  const sum = checksum(payload, 0, payload.length, pseudoSum);
  payload.set([sum >> 8, sum], 16);
  return frame;
}

async function messagesFor(frames) {
  const messages = [];
  const joiner = new SegmentJoiner((message, count) => messages.push({ bytes: Buffer.from(message), count }));
  for (const frame of frames) joiner.join(frame);
  await new Promise(setImmediate);
  return messages;
}

it.each([true, false])("joins a stream into messages of at most 64 KB (IPv4: %s)", async (ipv4) => {
  const frames = Array.from({ length: 100 }, (_, index) => frameOf(index, { ipv4, size: 1400 }));
  expect((await messagesFor(frames)).map(({ count }) => count)).toEqual([46, 46, 8]);
});

it("writes messages that cut up into exactly the frames that it was given", async () => {
  const oddities = [{ port: 2 }, { skip: 1 }, { length: 0 }, { length: 7 }, { length: 1440 }, { stamp: 1 }, { ttl: 8 }];
  const flags = [TcpFlag.psh, TcpFlag.fin, TcpFlag.cwr, TcpFlag.urg].map((flag) => ({ flags: TcpFlag.ack | flag }));
  const change = fc.oneof(
    { weight: 6, arbitrary: fc.constant({}) },
    fc.constantFrom(...oddities, ...flags),
    fc.record({ damage: fc.nat(90) }),
  );
  const stream = fc.record({ ipv4: fc.boolean(), vlan: fc.nat(1), size: fc.integer({ min: 1, max: 1400 }) });
  const property = fc.asyncProperty(
    stream,
    fc.array(change, { maxLength: 40, size: "max" }),
    async (stream, changes) => {
      const frames = changes.map((change, index) => {
        const frame = frameOf(index, { ...stream, ...change });
        if (change.damage < frame.length) frame[change.damage] ^= 0x10;
        return frame;
      });
      const again = [];
      for (const { bytes } of await messagesFor(frames)) {
        finishOffloads(bytes, (frame) => again.push(Buffer.from(frame).toString("hex")));
      }
      expect(again).toEqual(frames.map((frame) => frame.toString("hex")));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200 });
});
