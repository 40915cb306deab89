import { expect, it } from "vitest";
import { firmwarePc } from "../../../../test/testing/bench-pc.ts";

it("lists the codes without their repeats, through a reset", () => {
  const pc = firmwarePc();
  pc.outAll(0x80, 0, 0xa1, 0xa1, 0x05);
  pc.machine.powerOn();
  expect([pc.machine.command("post.getCodes"), pc.in(0x80)]).toEqual(["00 A1 05", 5]);
});
