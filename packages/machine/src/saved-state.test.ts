import { expect, it } from "vitest";
import { ChunkQueue } from "./chunk-queue.ts";
import { restoreField, saveField } from "./saved-state.ts";

const fresh = () => ({ count: 1, bytes: new Uint8Array(2), parts: [{ on: false }], queue: new ChunkQueue() });

it("restores in place, from a copy that later changes do not reach", () => {
  const source = fresh();
  source.bytes[1] = 7;
  source.parts[0].on = true;
  source.queue.push(Uint8Array.of(1, 2, 3));
  source.queue.consume(1);
  const saved = saveField(source);
  source.bytes[1] = 8;
  const target = fresh();
  const { bytes, parts } = target;
  restoreField(target, saved, "device");
  expect([bytes[1], parts[0].on, target.queue.bytes, target.queue.first]).toEqual([7, true, 2, Uint8Array.of(2, 3)]);
});

it("leaves alone the fields that an older snapshot lacks", () => {
  expect(restoreField(fresh(), { parts: [{}] }, "device")).toEqual(fresh());
});

it.each([
  [{ colour: 1 }, "device.colour is unknown"],
  [{ constructor: 1 }, "device.constructor is unknown"],
  [{ count: "1" }, "device.count should be a number"],
  [{ bytes: new Uint8Array(3) }, "device.bytes should be 2 bytes"],
  [{ parts: [{ on: 1 }] }, "device.parts.0.on should be a boolean"],
  [{ parts: 4 }, "device.parts should be a list"],
  [{ queue: [1] }, "device.queue should be a list of byte arrays"],
])("refuses %o by name", (saved, message) => {
  expect(() => restoreField(fresh(), saved, "device")).toThrow(message);
});
