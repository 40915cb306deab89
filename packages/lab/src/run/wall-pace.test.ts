import { expect, it } from "vitest";
import { MILLISECOND } from "../duration.ts";
import { LONGEST_STRIDE, STRIDE, WallPace } from "./wall-pace.ts";

it("waits for the host's clock, and makes up no more than one stride", () => {
  let host = 1000;
  const pace = new WallPace(() => host);
  const start = 500 * MILLISECOND;
  expect(pace.delay(start)).toBe(0);
  host += 10;
  expect(pace.delay(start + 30 * MILLISECOND)).toBe(20);
  host += 5000;
  expect(pace.delay(start + 30 * MILLISECOND)).toBe(0);
  expect(pace.delay(start + 30 * MILLISECOND + STRIDE)).toBe(0);
  expect(pace.delay(start + 37 * MILLISECOND + STRIDE)).toBe(7);
});

it("takes ever longer strides while it is left alone, keeps time, and is quick again when stirred", () => {
  let [host, now, strides] = [0, 0, 0];
  const pace = new WallPace(() => host);
  for (; host < 600_000; strides++) {
    host += pace.delay(now);
    now += pace.stride(now);
    expect(Math.abs(now - STRIDE - host * MILLISECOND)).toBeLessThanOrEqual(MILLISECOND);
  }
  expect([pace.stride(now), strides < 700]).toEqual([LONGEST_STRIDE, true]);
  host += 500;
  pace.stir();
  expect([pace.delay(now), pace.stride(now), pace.delay(now + 2 * STRIDE)]).toEqual([0, STRIDE, 25]);
});
