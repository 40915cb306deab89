import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { temporaryFolder } from "../testing/folders.ts";
import { inRepository, passLab, simlab } from "../testing/simlab.ts";

/** Imports a fixture, adds these steps to it and runs it. */
async function passImported(fixture: string, steps: object[]) {
  const file = join(temporaryFolder(), "lab.yaml");
  expect((await simlab(["import", inRepository(`test/import/fixtures/${fixture}`), "--out", file])).status).toBe(0);
  appendFileSync(file, `steps: ${JSON.stringify(steps)}\n`);
  return passLab(file);
}

it("lets the FRR routers of a containerlab file converge by OSPF", async () => {
  const { stderr } = await passImported("containerlab/ospf.clab.yml", [
    { machine: "r1", run: "ip route show proto ospf", expect: "10.2.0.0/24", retry: "2m" },
    { machine: "h1", run: "ping -c 1 -W 1 -s 9000 10.2.0.2", expect: "ttl=62", retry: "1m" },
    { machine: "r2", run: "vtysh -c 'show ip ospf neighbor'", match: "Full.* eth1:" },
    { machine: "r2", run: "cat /proc/sys/net/mpls/platform_labels", expect: "1000" },
    { link: "r1:eth1", state: "down" },
    { machine: "r1", run: "ip route get 10.2.0.2", exit: "nonzero", retry: "1m" },
  ]);
  expect(stderr).not.toContain("warning");
});

it("lets the FRR and Quagga routers of a Kathara lab converge by BGP, on a hub", async () => {
  const { stderr } = await passImported("kathara", [
    { machine: "r1", run: "ip route show proto bgp", expect: "10.2.0.0/16", retry: "3m" },
    { machine: "pc", run: "ping -c 1 -W 1 -I 10.1.0.3 10.2.0.1", expect: "ttl=63", retry: "1m" },
    { machine: "pc", run: "ip neighbour; cat /tmp/shared-ran", match: "02:00:00:00:00:01.*\\npc$" },
    { machine: "spy", run: "cat /tmp/overheard", expect: "10.2.0.1 > 10.1.0.3: ICMP echo reply", retry: "10s" },
  ]);
  expect(stderr.match(/^warning: .{12}/gm)).toEqual(['warning: machine "pc"']);
  expect(stderr).toContain("pc.startup:2: status 1: ip link set eth7 up");
});
