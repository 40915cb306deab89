import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { essence } from "../lockstep/testing/lossy-lab.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { launchLab, passLab } from "../testing/simlab.ts";

/** Counts its boots in its own sector, shows the count on COM1, and resets the machine when a byte arrives there. */
const COUNT_BOOTS = `31c0 8ed8 8ec0 fe06f07d b80103 bb007c b90100 30f6 cd13 a0f07d baf803 ee
  b2fd ec a801 74fb b2f8 ec baf90c b006 ee f4`;

function bootDisk() {
  const disk = Buffer.alloc(1 << 20);
  disk.write(COUNT_BOOTS.replace(/\s/g, ""), "hex");
  disk.write("z", 0x1f0);
  disk.write("55aa", 0x1fe, "hex");
  return disk;
}

it("restores a machine with firmware and a written disk, which has moved, and refuses a changed one", async () => {
  const steps = [
    { machine: "box", console: "{" },
    { save: "lab.ckpt" },
    { machine: "box", send: "x" },
    { machine: "box", console: "|", timeout: "20s" },
  ];
  const lab = { machines: { box: { disk: "disk.img", memory: "8M" } }, steps };
  const folder = temporaryFolder({ "disk.img": bootDisk() });
  const whole = essence(await passLab(lab, { folder }));

  const elsewhere = temporaryFolder();
  for (const name of ["disk.img", "lab.ckpt"]) renameSync(join(folder, name), join(elsewhere, name));
  const env = { SIMLAB_CACHE: join(elsewhere, "cache"), SIMLAB_DEBS: elsewhere };
  const options = { folder: elsewhere, flags: ["--from", join(elsewhere, "lab.ckpt")], env };
  expect(essence(await passLab(lab, options))).toEqual({ ...whole, steps: whole.steps.slice(1) });

  writeFileSync(join(elsewhere, "disk.img"), bootDisk().fill(1, 700_000, 700_001));
  expect(await launchLab(lab, options).ended).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("disk.img has changed since the machine was saved"),
  });
});
