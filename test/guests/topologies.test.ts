// The example labs prove themselves with their steps. These tests add what their comments say of the captures.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { linuxImage } from "@simlab/lab";
import { expect, it, onTestFinished } from "vitest";
import { essence } from "../lockstep/testing/lossy-lab.ts";
import { tsharkFields } from "../testing/captures.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { Namespace } from "../testing/namespace.ts";
import { createOutside, SERVER, startMediator } from "../testing/outside.ts";
import { inRepository, launch, passLab, simlab } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";

/** The values of a field in a domain's capture, each once. */
function seen({ out }, domain, field, filter = field) {
  const rows = tsharkFields(join(out, `${domain}.pcap`), [field], filter);
  return [...new Set(rows.flatMap((row) => row[field].split(",")))].sort();
}

describeWith(["tshark"], "the closed example labs", () => {
  it("ospf-failover has every kind of OSPF packet", async () => {
    const run = await passLab(inRepository("topologies/ospf-failover.yaml"));
    expect(seen(run, "r1-r2", "ospf.msg")).toEqual(["1", "2", "3", "4", "5"]);
  });

  it("bgp announces the remote network and withdraws it", async () => {
    const run = await passLab(inRepository("topologies/bgp.yaml"));
    expect(seen(run, "west", "bgp.nlri_prefix", "bgp.nlri_prefix && ip.src == 10.0.12.1")).toEqual(["192.0.2.0"]);
    expect(seen(run, "west", "bgp.withdrawn_prefix")).toContain("203.0.113.0");
  });

  it("firewall-nat hides the private network, and repeats without the boot cache", async () => {
    const lab = inRepository("topologies/firewall-nat.yaml");
    const run = await passLab(lab);
    expect(seen(run, "internet", "ip.src")).toEqual(["203.0.113.1", "203.0.113.2"]);
    expect(seen(run, "private", "ip.src")).toEqual(["192.168.1.2", "203.0.113.2"]);
    expect(essence(await passLab(lab, { flags: ["--cold"] }))).toEqual(essence(run));
  });

  it("vlan-stp has a tree in each VLAN", async () => {
    const run = await passLab(inRepository("topologies/vlan-stp.yaml"));
    expect(seen(run, "trunk-a", "vlan.id", "stp")).toEqual(["10", "20"]);
  });

  it("ipv6-autoconfiguration checks its new address for duplicates", async () => {
    const run = await passLab(inRepository("topologies/ipv6-autoconfiguration.yaml"));
    const asked = seen(run, "lan", "icmpv6.nd.ns.target_address", "icmpv6.type == 135 && ipv6.src == ::");
    expect(asked).toContain("2001:db8:1:0:f8cd:21ff:fe00:42");
  });

  it("overlay shows nothing but WireGuard on either cable", async () => {
    const run = await passLab(inRepository("topologies/overlay.yaml"));
    for (const domain of ["main", "spare"]) {
      expect(seen(run, domain, "udp.dstport", "ip")).toEqual(["51820"]);
      expect(readFileSync(join(run.out, `${domain}.pcap`)).includes("secret")).toBe(false);
    }
  });
});

it("simnow-isolated joins two machines in one process", async () => {
  const folder = temporaryFolder();
  await simlab(["image", "build", "linux", "--out", join(folder, "guest")]);
  const script = inRepository("topologies/simnow-isolated.script");
  const { ended } = launch(["-e", script], { executable: "simlab-node", wrapper: ["env", "-C", folder] });
  expect(await ended).toMatchObject({ status: 0, stdout: expect.stringContaining("Hello from server") });
});

describeWith(["busybox", "dnsmasq-base", "iproute2"], "the example labs that need a real network", () => {
  async function passInside(host, lab) {
    // Nothing can be downloaded from inside the namespace.
    await linuxImage();
    const out = temporaryFolder();
    await host.run('"$@"', process.execPath, inRepository("dist/simlab.js"), "run", lab, "--out", out);
    return JSON.parse(readFileSync(join(out, "report.json"), "utf8"));
  }

  it("simnow-absolute gets a lease from the network's own server", async () => {
    const host = await Namespace.create();
    onTestFinished(() => host.close());
    const router = await Namespace.create(host);
    await host.run(`ip link add eth0 up type veth peer name eth0 netns ${router.id}`);
    await router.run("ip link set eth0 up; ip address add 192.0.2.1/24 dev eth0");
    const flags =
      "--no-daemon --conf-file=/dev/null --port=0 --no-ping --leasefile-ro --dhcp-range=192.0.2.50,192.0.2.50";
    const server = router.start("dnsmasq", ...flags.split(" "));
    await server.printed(/IP range/);
    await startMediator(host, "-s", "-d", "eth0");
    const report = await passInside(host, inRepository("topologies/simnow-absolute.yaml"));
    expect(report.steps[0].output).toContain("inet 192.0.2.50/24");
    await server.printed(/DHCPACK.* fa:cd:00:00:00:01/);
  });

  it("simnow-client-server fetches from outside, which sees only the host", async () => {
    const { host } = await createOutside([`--host-record=example.com,${SERVER}`, "--local=/com/"]);
    onTestFinished(() => host.close());
    const pages = temporaryFolder({ "index.html": "Example Domain" });
    const server = host.start("busybox", "httpd", "-fv", "-p", `${SERVER}:80`, "-h", pages);
    await host.run("until ss -ltn | grep -q ':80 '; do sleep 0.1; done");
    await passInside(host, inRepository("topologies/simnow-client-server.yaml"));
    await server.printed(/response:200/);
    expect(server.output()).not.toContain("192.168.");
  });
});
