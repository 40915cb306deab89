import { expect, it } from "vitest";
import { MILLISECOND } from "../duration.ts";
import { STRIDE, WallPace } from "./wall-pace.ts";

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
