import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { smallPackages } from "./testing/debian.ts";
import { temporaryFolder } from "./testing/folders.ts";
import { launchLab, passLab } from "./testing/simlab.ts";
import { describeWith } from "./testing/tools.ts";

it("loads modules in the plain image when they are first needed, with their dependencies", async () => {
  const commands = [
    "cut -d' ' -f1 /proc/modules",
    "ip link add dummy0 type dummy && ip link add link dummy0 name v5 type vlan id 5 && tunctl -t tap7",
    "sysctl -w net.ipv4.tcp_congestion_control=bbr && modprobe ip-gre && modprobe unix",
    "cut -d' ' -f1 /proc/modules | sort | xargs; cat /proc/sys/kernel/tainted",
  ];
  const { report, out } = await passLab({
    machines: { box: {} },
    steps: commands.map((run) => ({ machine: "box", run })),
  });
  expect(report.steps[0].output).toBe("e1000\n");
  expect(report.steps[3].output).toBe("8021q dummy e1000 garp gre ip_gre ip_tunnel llc mrp stp tcp_bbr tun\n0\n");
  expect(readFileSync(join(out, "box.console.log"), "utf8")).not.toContain("Invalid ELF");
});

describeWith(["dpkg", "xz-utils"], "the modules key", () => {
  it("names a module that the kernel lacks, with its place", async () => {
    const debs = temporaryFolder(Object.fromEntries(smallPackages().map(({ file, bytes }) => [file, bytes])));
    const env = { SIMLAB_CACHE: temporaryFolder(), SIMLAB_DEBS: debs };
    const { status, stderr } = await launchLab({ machines: { box: { modules: ["e100"] } } }, { env }).ended;
    expect(status).toBe(2);
    expect(stderr).toMatch(/lab\.yaml:4:9: the kernel has no module "e100"\. Did you mean "e1000"\?/);
  });
});
