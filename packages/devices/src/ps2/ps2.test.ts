import { MILLISECOND } from "@simlab/machine";
import { expect, it } from "vitest";
import { firmwarePc } from "../../../../test/testing/bench-pc.ts";
import { toSet1, toSet2 } from "./scan-codes.ts";

function setUp(mode) {
  const pc = firmwarePc();
  const send = (command, data) => {
    if (command) pc.out(0x64, command);
    pc.out(0x60, data);
  };
  /** In hex, with an "m" before the mouse's bytes. */
  const drain = () => {
    const bytes = [];
    for (pc.wait(3 * MILLISECOND); pc.in(0x64) & 1; pc.wait(3 * MILLISECOND)) {
      bytes.push((pc.in(0x64) & 0x20 ? "m" : "") + pc.in(0x60).toString(16));
    }
    return bytes.join(" ");
  };
  send(0x60, mode);
  return { ...pc, send, drain, command: (...words) => pc.machine.command(...words) };
}

it("translates every key back to its own code", () => {
  for (let code = 1; code < 0x80; code++) expect(toSet1(toSet2(code)[0])).toBe(code);
});

it("sends set 2, or set 1 when translating", () => {
  for (const [mode, codes] of [
    [0, "12 1c f0 1c f0 12 e0 75 e0 f0 75"],
    [0x40, "2a 1e 9e aa e0 48 e0 c8"],
  ]) {
    const pc = setUp(mode);
    pc.command("keyboard.text", "A\\{up}");
    expect(pc.drain()).toBe(codes);
  }
});

it("releases what `key` leaves down, interrupts, and keeps keys while scanning is off", () => {
  const pc = setUp(0x41);
  pc.route(1, 0x31);
  pc.send(0, 0xf5);
  pc.command("keyboard.key", "1D", "38", "E0", "53");
  expect([pc.drain(), pc.interrupt()]).toEqual(["fa", 0x31]);
  pc.send(0, 0xf4);
  expect(pc.drain()).toBe("fa 1d 38 e0 53 e0 d3 b8 9d");
  pc.send(0, 0xf2);
  expect(pc.drain()).toBe("fa ab 41");
});

it("types nothing of a text that it cannot type whole", () => {
  const pc = setUp(0x40);
  expect(() => pc.command("keyboard.text", "aé")).toThrow('no key for "é"');
  expect(() => pc.command("keyboard.text", "a\\{f13}")).toThrow("There is no key \\{f13}");
  expect(() => pc.command("keyboard.key", "1C", "100")).toThrow("up to FF");
  expect(pc.drain()).toBe("");
});

it("reports a long movement in parts, before the click that follows it", () => {
  const pc = setUp(0);
  pc.send(0xd4, 0xff);
  expect(pc.drain()).toBe("mfa maa m0");
  pc.send(0xd4, 0xf4);
  pc.command("keyboard.mouseMove", "300", "2");
  pc.command("keyboard.mouseLeftDown");
  expect(pc.drain()).toBe("mfa m28 mff mfe m8 m2d m0 m9 m0 m0");
});

it("shares A20 with port 92, and resets the machine", () => {
  const pc = setUp(0);
  pc.send(0xd1, 0xdd);
  expect([pc.cpu.a20, pc.in(0x92)]).toEqual([false, 0]);
  pc.out(0x64, 0xfe);
  pc.wait(1);
  expect(pc.events).toEqual(["reset"]);
});
