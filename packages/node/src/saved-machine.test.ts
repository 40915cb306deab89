import { deepStrictEqual } from "node:assert";
import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Checkpoint, saveMachine, writeCheckpoint } from "@simlab/machine";
import { afterAll, expect, it } from "vitest";
import { tinyKernel } from "../../../test/testing/tiny-kernel.ts";
import { buildMachine, openSavedMachine, restoreMachine } from "./build-machine.ts";

const folder = mkdtempSync(join(tmpdir(), "simlab-saved-"));
afterAll(() => rmSync(folder, { recursive: true }));
const [kernel, disk, file] = ["kernel", "disk.img", "saved.bsd"].map((name) => join(folder, name));
// mov dx, 3f8; again: inc byte [200000]; mov al, [200000]; out dx, al; mov ecx, 995; loop $; jmp again
const COUNTER = "66baf803 fe042500002000 8a042500002000 ee b9e3030000 e2fe ebe8";

function running(description = {}) {
  writeFileSync(kernel, tinyKernel(COUNTER));
  const machine = buildMachine({ kernel, memory: 8 << 20, nics: [{ mac: "FA:CD:21:00:00:07" }], ...description });
  machine.powerOn();
  machine.runUntil(10_500);
  return machine;
}

function listen(machine, ticks) {
  const bytes = [];
  machine.device("com1").serial.attach((byte) => bytes.push(byte));
  machine.runUntil(machine.now + ticks);
  return bytes;
}

const reopen = (description = {}, within = undefined) => restoreMachine(openSavedMachine(file, within), description);

function rewrite(change) {
  const checkpoint = new Checkpoint(file);
  change(checkpoint.contents);
  writeCheckpoint(file, "machine", checkpoint.contents);
  checkpoint.close();
}

it.each([true, false])("carries on and reboots with no other file (compressed: %s)", (compress) => {
  const original = running();
  saveMachine(file, original, { compress, host: { note: "mine" } });
  expect(statSync(file).size).toBeLessThan(compress ? 30_000 : 200_000);
  rmSync(kernel);
  const copy = reopen({ engine: "interpreter" });
  expect([listen(copy, 3000), listen(original, 3000)]).toEqual(Array(2).fill([12, 13, 14]));
  deepStrictEqual(copy.save(), original.save());
  expect(openSavedMachine(file).host).toEqual({ note: "mine" });

  saveMachine(file, copy);
  const second = reopen();
  second.memory.write(0x100000, Uint8Array.of(0xf4));
  second.requestReset();
  expect(listen(second, 1500)).toEqual([15, 16]);
});

it("restores from inside another checkpoint", () => {
  saveMachine(file, running({ cpus: 2 }), { compress: false });
  const inner = new Checkpoint(file);
  writeCheckpoint(file, "lab", { machines: { server: inner.contents } });
  inner.close();
  expect(listen(reopen({}, ["machines", "server"]), 1000)).toEqual([12]);
  expect(() => reopen()).toThrow("it holds a lab, not a machine");
});

it("leaves a field that the file lacks as after reset, and refuses one that it does not know", () => {
  const original = running();
  original.ports.write(0x3ff, 1, 0x5a);
  saveMachine(file, original);
  expect(reopen().ports.read(0x3ff, 1)).toBe(0x5a);
  rewrite(({ fields }) => delete fields.devices.com1);
  expect(reopen().ports.read(0x3ff, 1)).toBe(0);
  rewrite(({ fields }) => Object.assign(fields.devices.pit.state, { novelty: 1 }));
  expect(() => reopen()).toThrow(/pit.state.novelty is unknown.*later release/);
  rewrite(({ processor }) => Object.assign(processor, { novelty: 1 }));
  expect(() => reopen()).toThrow(/^Cannot restore .* no saved field "novelty"/);
});

it("refuses damaged RAM and a changed base disk", () => {
  writeFileSync(disk, Buffer.alloc(1 << 20));
  saveMachine(file, running({ media: { disk } }), { compress: false, bootFiles: false });
  const whole = readFileSync(file);
  writeFileSync(file, whole.with(whole.indexOf(COUNTER.replaceAll(" ", ""), 0, "hex"), 0xcc));
  expect(() => reopen()).toThrow("it is damaged");
  saveMachine(file, running({ media: { disk } }));
  writeFileSync(disk, Buffer.alloc(1 << 20, 1));
  expect(() => reopen()).toThrow(`The image ${disk} has changed since the machine was saved.`);
});
