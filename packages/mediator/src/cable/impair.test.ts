import { expect, it } from "vitest";
import { MILLISECOND } from "../clock.ts";
import { impair } from "./impair.ts";
import { nextRandom, seedRandom } from "./random.ts";

const COUNT = 10_000;

/** Sends frames of 1,250 bytes, by default one each millisecond. */
function send(impairments, { name = "link", seed = 1, gap = MILLISECOND, minDelay = 0 } = {}) {
  const state = { impairments, random: seedRandom(seed, name), busyUntil: 0, lastArrival: 0 };
  const original = new Uint8Array(1250);
  const [carried, drops] = [[], []];
  for (let index = 0; index < COUNT; index++) {
    const line = {
      carry: (frame, arrival) => carried.push({ index, frame, arrival, delay: arrival - index * gap }),
      drop: (cause) => drops.push(cause),
    };
    impair(state, original, index * gap, minDelay, line);
  }
  expect(original.some(Boolean)).toBe(false);
  return { carried, drops };
}

const overtaken = (carried) => carried.filter(({ arrival }, index) => arrival > carried[index + 1]?.arrival).length;

it("loses, duplicates, corrupts and reorders the share that it is told to", () => {
  expect(send({ loss: 0.1 }).drops.length / COUNT).toBeCloseTo(0.1, 2);
  expect(send({ duplicate: 0.2 }).carried.length / COUNT).toBeCloseTo(1.2, 1);
  const damage = send({ corrupt: 0.05 }).carried.map(({ frame }) => frame.filter(Boolean));
  expect(damage.filter((bytes) => bytes.length > 0).length / COUNT).toBeCloseTo(0.05, 2);
  expect(damage.every((bytes) => bytes.length <= 1 && (bytes[0] & (bytes[0] - 1)) === 0)).toBe(true);
  expect(overtaken(send({ reorder: 0.02 }).carried) / COUNT).toBeCloseTo(0.02, 2);
});

it("spreads jitter around the delay, in order and never under the least delay", () => {
  const impairments = { delay: 10 * MILLISECOND, jitter: 4 * MILLISECOND };
  const delays = send(impairments, { gap: 10 * MILLISECOND }).carried.map(({ delay }) => delay / MILLISECOND);
  expect(Math.min(...delays)).toBeCloseTo(6, 1);
  expect(Math.max(...delays)).toBeCloseTo(14, 1);
  const { carried } = send(impairments, { minDelay: 9 * MILLISECOND });
  expect([overtaken(carried), Math.min(...carried.map(({ delay }) => delay))]).toEqual([0, 9 * MILLISECOND]);
});

it("spaces frames by the rate, and drops what overflows the queue", () => {
  const { carried, drops } = send({ rate: 10e6 }, { gap: 0 });
  expect(carried.map(({ arrival }) => arrival)).toEqual(
    Array.from({ length: 201 }, (_, index) => (index + 1) * MILLISECOND),
  );
  expect(new Set(drops)).toEqual(new Set(["rate-queue-full"]));
});

it("has a stream for each seed and link", () => {
  const survivors = (options) =>
    send({ loss: 0.5 }, options)
      .carried.map(({ index }) => index)
      .join();
  expect(new Set([{}, {}, { seed: 2 }, { name: "other" }].map(survivors)).size).toBe(3);
});

it("continues a saved stream as every release must", () => {
  const state = [1, 2, 3, 4];
  expect([0, 1, 2].map(() => nextRandom(state) * 2 ** 32)).toEqual([7, 34, 56623200]);
});
