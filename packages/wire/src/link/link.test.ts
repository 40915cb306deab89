import fc from "fast-check";
import { expect, it } from "vitest";
import { parseConnectString } from "./address.ts";
import { messageDecoder } from "./decoder.ts";
import { Outbox } from "./outbox.ts";
import { MAX_BODY_LENGTH, MessageType } from "./protocol.ts";

function encode(fill) {
  const chunks = [];
  const outbox = new Outbox((bytes, done) => {
    chunks.push(bytes.slice());
    done();
  });
  fill(outbox);
  outbox.flush();
  expect(outbox.backlog).toBe(0);
  return Buffer.concat(chunks);
}

it("encodes as version 1 of the protocol has it", () => {
  const bytes = encode((outbox) => {
    outbox.frame(0x0102, 2 ** 32 + 5, Uint8Array.of(0xaa));
    outbox.report(7, Infinity);
  });
  expect(bytes.toString("hex")).toBe(
    "0400010200000009" + "0000000100000005aa" + "0900000000000010" + "0000000000000007ffffffffffffffff",
  );
});

it("decodes the same messages however the stream is cut", () => {
  const frame = fc
    .tuple(fc.oneof(fc.nat(100), fc.nat(16384)), fc.nat(255))
    .map(([length, byte]) => Buffer.alloc(length, `${byte},`));
  const messages = fc.array(fc.tuple(fc.nat(0xffff), fc.maxSafeNat(), frame), { maxLength: 30, size: "max" });
  const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 70_000 })), {
    minLength: 1,
  });
  const property = fc.property(messages, cuts, (sent, lengths) => {
    const stream = encode((outbox) => {
      for (const [port, time, bytes] of sent) outbox.frame(port, time, bytes);
      outbox.empty(MessageType.ping);
    });
    const received = [];
    const decoder = messageDecoder(MAX_BODY_LENGTH, (message) =>
      received.push(
        message.type === MessageType.ping
          ? "ping"
          : [message.port, message.time(), Buffer.from(message.rest(8)).toString()],
      ),
    );
    for (let offset = 0, turn = 0; offset < stream.length; turn++) {
      const end = offset + lengths[turn % lengths.length];
      decoder.push(stream.subarray(offset, end));
      offset = end;
    }
    expect(received).toEqual([...sent.map(([port, time, bytes]) => [port, time, bytes.toString()]), "ping"]);
  });
  fc.assert(property, { seed: 1 });
});

it("does not reuse a chunk that a slow sink still holds", () => {
  const held = [];
  const outbox = new Outbox((bytes) => held.push(bytes));
  for (let byte = 0; byte < 5; byte++) {
    outbox.bytes(Uint8Array.of(byte));
    outbox.flush();
  }
  expect([[...Buffer.concat(held)], outbox.backlog]).toEqual([[0, 1, 2, 3, 4], 5]);
});

it.each([
  ["host", "", { scheme: "tcp", host: "host", port: 8196, path: "" }],
  ["lan@10.0.0.1:9000", "lan", { scheme: "tcp", host: "10.0.0.1", port: 9000, path: "" }],
  ["id/lan@wss://[::1]:443/simlab", "id/lan", { scheme: "wss", host: "::1", port: 443, path: "/simlab" }],
])("reads the connect string %s", (text, domain, address) => {
  expect(parseConnectString(text)).toEqual({ domain, address });
});

it.each([
  ["lan@", "expected [domain@]host[:port]"],
  ["host:70000", "between 1 and 65535"],
  ["http://host", "the scheme must be"],
  ["a b@host", "a domain's name is"],
])("refuses the connect string %s", (text, cause) => {
  expect(() => parseConnectString(text)).toThrow(cause);
});
