import { deepStrictEqual } from "node:assert";
import { createHash } from "node:crypto";
import { expect, it } from "vitest";
import { LinuxGuest, plainImage } from "./testing/linux-guest.ts";

it("boots Linux to the same instruction and state on both engines, however time is sliced", async () => {
  const image = await plainImage();
  const [compiled, interpreted] = [
    ["jit", 1],
    ["interpreter", 7],
  ].map(([engine, slices]) => {
    const guest = new LinuxGuest({ ...image, engine, nics: [{ mac: "fa:cd:21:00:00:01" }] });
    const { machine } = guest;
    guest.advance = (ticks) => {
      const start = machine.now;
      for (let slice = 1; slice <= slices; slice++) machine.runUntil(start + Math.floor((ticks * slice) / slices));
    };
    const log = guest.boot().run("dmesg");
    const { processor, fields } = machine.save();
    const ram = createHash("sha256").update(machine.memory.bytes.subarray(0, machine.ramBytes)).digest("hex");
    return { log, instructions: machine.processor.instructions, ram, processor, fields };
  });
  expect(compiled.log).toContain("Run /init as init process");
  expect(compiled.log).toBe(interpreted.log);
  deepStrictEqual(compiled, interpreted);
}, 600_000);
