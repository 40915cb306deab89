import { expect, it } from "vitest";
import { launchLab } from "../testing/simlab.ts";
import { tinyKernel } from "../testing/tiny-kernel.ts";

/** Says "hi" and powers off. */
const kernel = tinyKernel("66baf803 b068 ee b069 ee 66ba0406 66b80020 66ef f4");

it("restarts a machine with its files, address and disk, and gives automation commands", async () => {
  const box = {
    disk: "disk.img",
    image: "linux",
    nics: [{ domain: "lan", ip: "10.0.0.1/24", mac: "FA:CD:21:00:00:07" }],
    files: { "/note": { text: "note\n" } },
    start: ["echo started >>/note"],
  };
  const steps = [
    { machine: "box", run: "echo lost >>/note; echo kept | dd of=/dev/sda conv=fsync" },
    { restart: "box" },
    { machine: "box", run: "cat /note; head -n 1 /dev/sda; hostname; cat /sys/class/net/eth0/address" },
    { machine: "box", run: "ip address", expect: "10.0.0.1/24" },
    { machine: "box", sim: "e1000.getMACAddress", expect: "FA:CD:21:00:00:07" },
    { machine: "box", sim: "shell.running", match: "^No$" },
  ];
  const files = { "disk.img": new Uint8Array(1 << 20) };
  const { report } = await launchLab({ domains: { lan: {} }, machines: { box }, steps }, { files }).ended;
  expect(report.error).toBe("step 6 failed: the output does not match /^No$/");
  expect(report.steps[2].output).toBe("note\nstarted\nkept\nbox\nfa:cd:21:00:00:07\n");
});

it("restarts a machine that is off, and fails at a command that would stall the run", async () => {
  const machines = {
    box: { kernel: "kernel", initrd: "kernel", memory: "16M" },
    idle: { kernel: "halt", initrd: "halt", memory: "16M" },
  };
  const greeting = [{ machine: "box", console: "hi" }, { wait: "1ms" }];
  const stopLater = ["shell.runTimeDuration 500", "shell.ngo"].map((sim) => ({ machine: "idle", sim }));
  const steps = [...greeting, { restart: "box" }, ...greeting, ...stopLater, { wait: "1s" }];
  const { report } = await launchLab({ machines, steps }, { files: { kernel, halt: tinyKernel("f4 ebfd") } }).ended;
  expect(report.error).toContain('step 8 failed: machine "idle" is stopped, so the run cannot go on');
});
