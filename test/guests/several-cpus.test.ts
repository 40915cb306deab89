import { deepStrictEqual } from "node:assert";
import { expect, it } from "vitest";
import { LinuxGuest, plainImage } from "../testing/linux-guest.ts";

const WORK = "for cpu in 1 2 4 8; do (taskset $cpu seq 3000 | taskset $cpu md5sum) & done; wait";

it("runs Linux on four CPUs, and a restored copy interleaves them alike on the other engine", async () => {
  const description = { ...(await plainImage()), cpus: 4 };
  const guest = new LinuxGuest(description).boot();
  expect(guest.run("grep ^apicid /proc/cpuinfo | tr -dc 0-9; echo")).toBe("0123");
  expect(guest.run("dmesg | grep -ciE 'warning|unstable' || true")).toBe("0");

  // Taking a CPU down and up again sends it a second INIT and start-up IPI.
  const online = "/sys/devices/system/cpu/cpu2/online";
  expect(guest.run(`echo 0 > ${online}; nproc; echo 1 > ${online}; taskset 4 cut -d' ' -f39 /proc/self/stat`)).toBe(
    "3\n2",
  );

  guest.type(`${WORK}; echo "<"done">"`);
  guest.waitFor(() => guest.machine.processor.activeCpu > 0 && !guest.machine.idle, "work on another CPU");
  const copy = new LinuxGuest({ ...description, engine: "interpreter" });
  copy.machine.restore(guest.machine.save());
  copy.console = guest.console;
  copy.advance = (ticks) => {
    const start = copy.machine.now;
    for (const share of [0.13, 0.5, 1]) copy.machine.runUntil(start + ticks * share);
  };
  for (const each of [guest, copy]) each.waitFor(() => each.console.includes("<done>"), "the end of the work");
  expect(guest.console.match(/^[0-9a-f]{32} {2}-$/gm)).toHaveLength(4);
  expect(copy.console).toBe(guest.console);
  deepStrictEqual(copy.machine.processor.save(), guest.machine.processor.save());
});
