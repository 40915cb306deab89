import { createHash } from "node:crypto";
import { TcpFlag } from "@simlab/wire";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { MILLISECOND, SECOND } from "../../clock.ts";
import { Limit } from "../limits.ts";
import { ONE_WAY, tcpPair } from "../testing/tcp-pair.ts";
import { positionOf } from "./segment.ts";

const noise = (seed, outputLength) => createHash("shake128", { outputLength }).update(String(seed)).digest();
const ROUND_TRIP = 2 * ONE_WAY;

function dice(seed) {
  const bytes = noise(seed, 1 << 16);
  let index = 0;
  return () => bytes[index++ % bytes.length] / 256;
}

function established() {
  const pair = tcpPair();
  pair.establish();
  return pair;
}

/** Loses the client's data segments with these numbers, counting retransmissions too. */
function losing({ wire }, ...numbers) {
  let count = 0;
  wire.fate = (segment) => (segment.payload.length > 0 && numbers.includes(++count) ? [] : [ONE_WAY]);
}

function timeToSend({ client, server, until }, length) {
  client.connection.write(noise(1, length));
  const time = until(() => server.length === length);
  expect(server.received().equals(noise(1, length))).toBe(true);
  return time;
}

describe("TCP", () => {
  it("delivers both streams whole and closes, under any mix of loss, duplication and reordering", () => {
    const chance = fc.integer({ min: 0, max: 15 });
    const length = fc.integer({ min: 1, max: 300_000 });
    const property = fc.property(
      fc.nat(),
      chance,
      chance,
      chance,
      length,
      length,
      (seed, loss, twice, late, up, down) => {
        const { wire, client, server, stacks, establish, until } = tcpPair();
        const roll = dice(seed);
        const happens = (percent) => roll() * 100 < percent;
        const delay = () => ONE_WAY * (happens(late) ? 1 + 8 * roll() : 1);
        wire.fate = () => (happens(loss) ? [] : happens(twice) ? [delay(), delay()] : [delay()]);
        establish();
        for (const [side, bytes] of [
          [client, noise("up", up)],
          [server, noise("down", down)],
        ]) {
          for (let start = 0; start < bytes.length; start += 9999)
            side.connection.write(bytes.subarray(start, start + 9999));
          side.connection.end();
        }
        until(() => stacks.every(({ count }) => count === 0));
        expect([client.events, server.events]).toEqual([["end"], ["end"]]);
        expect(server.received().equals(noise("up", up)) && client.received().equals(noise("down", down))).toBe(true);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it("has far more than 64 KB in flight", () => {
    expect(timeToSend(established(), 8 << 20)).toBeLessThan(25 * ROUND_TRIP);
  });

  it.each([
    ["one segment", [12]],
    ["a burst", [12, 13, 14, 15, 20]],
    ["the first segment and its retransmission", [1, 11]],
    ["the last segment", [50]],
  ])("repairs the loss of %s without a timeout", (_, numbers) => {
    const pair = established();
    losing(pair, ...numbers);
    expect(timeToSend(pair, 50 * 1460)).toBeLessThan(150 * MILLISECOND);
  });

  it("sends no more at once than an adapter's ring holds, on a short path", () => {
    const pair = tcpPair();
    const bursts = new Map();
    pair.wire.fate = ({ payload }) => {
      if (payload.length > 0) bursts.set(pair.clock.now(), (bursts.get(pair.clock.now()) ?? 0) + 1);
      return [MILLISECOND];
    };
    pair.establish();
    timeToSend(pair, 2 << 20);
    expect(Math.max(...bursts.values())).toBe(240);
  });

  it("moves 1 MB a second at 2% loss and a round trip of 10 ms", () => {
    const pair = established();
    const roll = dice(1);
    pair.wire.fate = () => (roll() < 0.02 ? [] : [ONE_WAY]);
    expect(timeToSend(pair, 4e6)).toBeLessThan(4 * SECOND);
  });

  it("waits at a closed window for hours, and finds it open even if the update is lost", () => {
    const { client, server, wire, wait, until } = established();
    server.reading = false;
    expect(client.connection.write(noise(1, 3 * Limit.tcpBufferBytes))).toBe(false);
    wait(3 * 3600 * SECOND);
    expect(Limit.tcpBufferBytes - server.length).toSatisfy((room) => room >= 0 && room < 1460);
    wire.fate = () => [];
    server.reading = true;
    server.connection.release(server.length);
    wait(MILLISECOND);
    wire.fate = () => [ONE_WAY];
    until(() => server.length === 3 * Limit.tcpBufferBytes);
    expect(client.events).toEqual([]);
  });

  it("delivers what was written before an abort", () => {
    const { client, server, until } = established();
    server.connection.write(noise(1, 100_000));
    server.connection.abort();
    until(() => client.events.length > 0);
    expect([client.length, client.events]).toEqual([100_000, ["reset"]]);
  });

  it.each([
    ["with data to send", 1000],
    ["while idle", 0],
  ])("gives up on a peer that has gone, %s", (_, length) => {
    const { client, wire, stacks, until } = established();
    wire.fate = () => [];
    if (length > 0) client.connection.write(noise(1, length));
    expect(until(() => stacks[0].count === 0)).toBeGreaterThan(300 * SECOND);
    expect(client.events).toEqual(["reset"]);
  });

  it("doubles the wait between SYNs and then fails", () => {
    const { client, wire, clock, connect, until } = tcpPair();
    const seconds = [];
    wire.fate = ({ flags }) => {
      if (flags === TcpFlag.syn) seconds.push(clock.now() / SECOND);
      return [];
    };
    connect();
    until(() => client.events.includes("failed"));
    expect(seconds).toEqual([0, 1, 3, 7, 15, 31]);
  });

  it("refuses connections beyond the limit", () => {
    const { client, connect, domain } = tcpPair();
    for (let count = 0; count <= Limit.tcpConnections; count++) connect();
    expect([client.events, domain.drops.toJSON()]).toEqual([["failed"], { "flow-limit": 1 }]);
  });

  it("finds positions across the wrap of sequence numbers, and beyond 4 GB", () => {
    const property = fc.property(
      fc.nat(2 ** 32 - 1),
      fc.integer({ min: 0, max: 2 ** 45 }),
      fc.integer({ min: -1e9, max: 1e9 }),
      (origin, near, step) => positionOf((origin + near + step) >>> 0, origin, near) === near + step,
    );
    fc.assert(property, { seed: 1 });
  });
});
