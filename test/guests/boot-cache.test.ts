import { chmodSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { linuxImage } from "@simlab/lab";
import { expect, it } from "vitest";
import { essence } from "../lockstep/testing/lossy-lab.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { passLab } from "../testing/simlab.ts";

/** A cache that has the image, and no boot. */
async function cacheWithoutBoots() {
  const cache = temporaryFolder();
  const kernelEntry = dirname((await linuxImage()).kernel);
  symlinkSync(kernelEntry, join(cache, basename(kernelEntry)));
  const boots = () => readdirSync(join(cache, "boots")).map((name) => join(cache, "boots", name));
  return { env: { SIMLAB_CACHE: cache }, boots };
}

it("is filled safely by runs that race, serves other machines, and heals", async () => {
  const { env, boots } = await cacheWithoutBoots();
  const lab = { machines: { box: {} }, steps: [{ machine: "box", run: "cat /proc/uptime" }] };
  const [first, second] = await Promise.all([passLab(lab, { env }), passLab(lab, { env })]);
  expect(essence(second)).toEqual(essence(first));
  expect(boots()).toEqual([expect.stringMatching(/\.ckpt$/)]);
  const [entry] = boots();
  const { ino } = statSync(entry);

  const folder = temporaryFolder({
    "tree/deep/tool": "#!/bin/sh\necho ran\n",
    bytes: Buffer.from([0, 3, 10, 13, 19, 255]),
  });
  chmodSync(join(folder, "tree/deep/tool"), 0o750);
  chmodSync(join(folder, "tree/deep"), 0o711);
  symlinkSync("/opt/deep/tool", join(folder, "tree/link"));
  const other = {
    files: { "/opt": "tree", "/tmp/bytes": "bytes", "/bin/yes": { text: "no" }, "/var/run/x": { text: "x" } },
  };
  const run = "/opt/link; stat -c %a /opt/deep /opt/deep/tool /tmp; xxd -p /tmp/bytes; cat /bin/yes /run/x";
  const { report } = await passLab(
    { seed: 9, machines: { other }, steps: [{ machine: "other", run }] },
    { env, folder },
  );
  expect(report.steps[0].output).toBe("ran\n711\n750\n1777\n00030a0d13ff\nnox");
  expect([boots(), statSync(entry).ino]).toEqual([[entry], ino]);

  const whole = readFileSync(entry);
  writeFileSync(entry, Buffer.from(whole).fill("damage", whole.length >> 1, (whole.length >> 1) + 6));
  expect(essence(await passLab(lab, { env }))).toEqual(essence(first));
  expect(readFileSync(entry).equals(whole)).toBe(true);
});
