import { expect, it } from "vitest";
import { installedPath } from "../installation.ts";
import { Workbench } from "../workbench/workbench.ts";
import { reference } from "./testing/reference.ts";

it("has the commands that the docs list (npm run reference updates them)", async () => {
  const bench = new Workbench(false);
  const machine = { firmware: { bios: "never read", order: "" }, nics: [{ mac: "FA:CD:21:00:00:01" }] };
  const windows = { gui: false, vga: false, input: true };
  await (await bench.addStation({ machine, windows, libraries: [] })).open("pc");
  await expect(reference(bench.shell)).toMatchFileSnapshot(installedPath("docs/automation-commands.md"));
  bench.end();
});
