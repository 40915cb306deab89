import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { loadLab } from "../packages/lab/src/file/load.ts";
import { parsePcap, tsharkFields } from "./testing/captures.ts";
import { inRepository, passLab, simlab } from "./testing/simlab.ts";
import { describeWith } from "./testing/tools.ts";

const CHECKSUMS = ["ip", "tcp", "udp", "icmp", "icmpv6"].map((protocol) => `${protocol}.checksum.status`);
const [BAD, GOOD] = ["0", "1"];

const EXAMPLES = readdirSync(inRepository("topologies"), { withFileTypes: true });
const textOf = (path) => readFileSync(inRepository(path), "utf8");

const FILES = EXAMPLES.filter((entry) => entry.isFile()).map(({ name }) => name);

it.each(FILES.filter((name) => name.endsWith(".yaml")))("validates %s", (name) => {
  const warnings = [];
  expect(loadLab(inRepository(`topologies/${name}`), (text) => warnings.push(text)).steps).not.toEqual([]);
  expect(warnings).toEqual([]);
});

it("runs every example here or in test/guests, and has no folder that no example uses", () => {
  const slow = readdirSync(inRepository("test/guests")).filter((name) => name.endsWith(".test.ts"));
  const tests = ["test/lab-topologies.test.ts", ...slow.map((name) => `test/guests/${name}`)].map(textOf).join("");
  expect(FILES.filter((name) => !tests.includes(`inRepository("topologies/${name}")`))).toEqual([]);
  const labs = FILES.map((name) => textOf(`topologies/${name}`)).join("");
  expect(EXAMPLES.filter((entry) => !entry.isFile() && !labs.includes(`./${entry.name}`))).toEqual([]);
});

describeWith(["tshark"], "the example labs", () => {
  it("client-server leaves a report, consoles and a capture that three readers agree on", async () => {
    const { report, out } = await passLab(inRepository("topologies/client-server.yaml"));
    expect(report).toMatchObject({ ok: true, name: "client-server", seed: 1 });
    expect(report.steps[3]).toMatchObject({ ok: true, machine: "client", exit: 0, output: "Hello from the server\n" });
    expect(report.steps[2].labSeconds).toBeGreaterThan(0.39);
    for (const name of ["server", "client"]) {
      expect(report.machines[name].instructions).toBeGreaterThan(1e8);
      expect(readFileSync(join(out, `${name}.console.log`), "utf8")).toMatch(/Linux version .*debian/i);
    }
    const capture = join(out, "lan.pcap");
    const lengths = tsharkFields(capture, ["frame.len"]).map((row) => Number(row["frame.len"]));
    expect((await parsePcap(capture)).map(({ length }) => length)).toEqual(lengths);
    const listing = (await simlab(["pcap", capture])).stdout.trim().split("\n");
    expect(listing.map((line) => Number(line.trim().split(/ +/)[2]))).toEqual(lengths);
    expect((await simlab(["pcap", capture, "--filter", "icmp"])).stdout.trim().split("\n")).toHaveLength(6);
  });

  it("twin-domains keeps identical addresses apart", async () => {
    const { out } = await passLab(inRepository("topologies/twin-domains.yaml"));
    for (const side of ["red", "blue"]) {
      const frames = Buffer.concat(await parsePcap(join(out, `${side}.pcap`)));
      expect(frames.toString("latin1").match(/the \w+ side/g)).toContain(`the ${side} side`);
      expect(frames.includes(side === "red" ? "blue side" : "red side")).toBe(false);
    }
  });

  it("routed carries 10 MB intact, with good checksums and no frame in the wrong domain", async () => {
    const { report, out } = await passLab(inRepository("topologies/routed.yaml"));
    expect(report.steps.at(-1).output).toBe("random: OK\n");
    const [office, datacenter] = ["office", "datacenter"].map((domain) => {
      const rows = tsharkFields(join(out, `${domain}.pcap`), ["eth.src", "tcp.len", "frame.len", ...CHECKSUMS]);
      expect(rows.filter((row) => CHECKSUMS.some((field) => row[field].split(",").includes(BAD)))).toEqual([]);
      const verified = rows.filter((row) => row["tcp.checksum.status"] === GOOD);
      expect(verified.reduce((sum, row) => sum + Number(row["tcp.len"]), 0)).toBeGreaterThan(10 * 2 ** 20);
      expect(Math.max(...rows.map((row) => Number(row["frame.len"])))).toBe(1514);
      return [...new Set(rows.map((row) => row["eth.src"]))];
    });
    expect([office.length, datacenter.length, new Set([...office, ...datacenter]).size]).toEqual([2, 2, 4]);
  });

  it("gateway gives each client a lease of its own, and names the ports in its capture", async () => {
    const { out } = await passLab(inRepository("topologies/gateway.yaml"));
    const capture = join(out, "lan.pcapng");
    const leases = tsharkFields(capture, ["dhcp.ip.your"], "dhcp.option.dhcp == 5").map((row) => row["dhcp.ip.your"]);
    expect(new Set(leases).size).toBe(2);
    expect(leases).not.toContain("192.168.0.2");
    expect(tsharkFields(capture, ["frame.interface_name"], "http.request")[0]["frame.interface_name"]).toBe(
      "client1:eth0",
    );
  });
});
