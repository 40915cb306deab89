import { describe, expect, it } from "vitest";
import { describeWith } from "../../../test/testing/tools.ts";
import { expectSameAsHost } from "./testing/host/compare.ts";
import { generateCases } from "./testing/host/generate.ts";
import { Guest } from "./testing/host/guest.ts";
import { HOST_TOOLS } from "./testing/host/host.ts";
import { INTEGER_SETS } from "./testing/host/integer-sets.ts";
import { Program } from "./testing/host/program.ts";
import { HASTY_TUNING } from "./testing/observers.ts";
import { EFFORT, Random } from "./testing/random.ts";

describeWith(HOST_TOOLS, "both tiers against the host's processor", () => {
  describe.each([64, 32] as const)("in %i-bit code", (mode) => {
    it.each(Object.keys(INTEGER_SETS).filter((name) => mode === 32 || name !== "decimal arithmetic"))("%s", (name) => {
      const cases = generateCases(INTEGER_SETS[name], mode);
      const compiled = expectSameAsHost(cases);
      if (name !== "stack frames") expect(compiled).toBeGreaterThan(cases.length / 4);
    });

    it("random programs", () => {
      const random = new Random(`programs ${mode}`);
      const programs = Array.from({ length: 40 * EFFORT }, () => new Program(mode, random));
      const cases = programs.flatMap((program, index) => program.cases(`${index}`, 4));
      const compiled = expectSameAsHost(
        cases,
        ({ name }, host, ours) => {
          const flags = programs[Number(name)].undefinedAt.get(Number(host.ip));
          expect(flags).toBeDefined();
          host.flags &= ~flags;
          ours.flags &= ~flags;
        },
        [new Guest("jit", HASTY_TUNING)],
      );
      expect(compiled).toBeGreaterThan(50 * cases.length);
    });
  });
});
