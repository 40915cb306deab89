import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { inRepository } from "../testing/simlab.ts";
import { COUNTER, machineWith } from "./testing/guests.ts";

// test/fixtures/README.md says what is in the file.
it.each(["jit", "interpreter"])("opens a checkpoint of format 1, and runs on with the %s", async (engine) => {
  const folder = temporaryFolder({ "fixture-disk.img": Buffer.alloc(1 << 20) });
  const machine = await machineWith(COUNTER, { engine });
  for (const line of [`newmachine -i "${folder}"`, `open "${inRepository("test/fixtures/format-1.bsd")}"`])
    await machine.command(line);

  expect(await machine.command("gettime")).toBe("3500000");
  expect(await machine.waitFor("!")).toBe("D-dE-!");
  expect(await machine.command("e1000.getMACAddress")).toBe("02:00:00:00:00:01");
  await machine.command(`jumpdrive.exportFile /note "${folder}/note"`);
  expect(readFileSync(join(folder, "note"), "utf8")).toBe("format 1\n");
  await machine.command("ide.journalCommit master");
  expect(readFileSync(join(folder, "fixture-disk.img")).subarray(0, 4).toString()).toBe("ABCD");
});
