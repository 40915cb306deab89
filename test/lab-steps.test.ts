import { createHash } from "node:crypto";
import { chmodSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PcapEncoder } from "@simlab/wire";
import { expect, it } from "vitest";
import { temporaryFolder } from "./testing/folders.ts";
import { launchLab, passLab } from "./testing/simlab.ts";

const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const NOISE = Buffer.concat(
  Array.from({ length: 4096 }, (_, index) => createHash("sha256").update(`${index}`).digest()),
);
const AWKWARD = `it's "$HOME" \\ \`x\` %s \t ā€ 語 \u0081\u0088`;

it("runs commands exactly, on a machine with its files", async () => {
  const folder = temporaryFolder({
    "tree/run me.sh": "#!/bin/sh\necho ran\n",
    bytes: Buffer.concat([EVERY_BYTE, NOISE]),
  });
  chmodSync(join(folder, "tree/run me.sh"), 0o750);
  symlinkSync("run me.sh", join(folder, "tree/link"));
  const cases = [
    [{ run: "printf 'no newline'" }, { output: "no newline" }],
    [
      { run: "echo 1; echo 2 >&2; echo 3 >/dev/stderr; echo; exit 7", exit: 7 },
      { output: "1\n2\n3\n\n", exit: 7 },
    ],
    [{ run: `cat <<'END'\n${AWKWARD}\nEND` }, { output: `${AWKWARD}\n` }],
    [{ run: "cat /bytes" }, { outputBase64: Buffer.concat([EVERY_BYTE, NOISE]).toString("base64") }],
    [{ run: `echo ${"x".repeat(20_000)} | wc -c` }, { output: "20001\n" }],
    [{ run: "cat" }, { output: "" }],
    [{ run: "nosuch", exit: "nonzero" }, { exit: 127 }],
    [{ run: "echo 'unclosed", exit: "any" }, { exit: 2 }],
    [
      { run: "kill -TERM 0", exit: "any" },
      { exit: 143, output: "" },
    ],
    [{ run: "trap 'echo caught' INT; kill -INT $$" }, { output: "caught\n" }],
    [{ run: "(until [ -e /go ]; do usleep 9999; done; echo late; touch /gone) & echo early" }, { output: "early\n" }],
    [{ run: "touch /go" }, { output: "" }],
    [{ run: "echo try >>/tries; [ -e /gone ] && [ $(wc -l </tries) -ge 3 ]", retry: "1m" }, { exit: 0 }],
    [
      { run: "/opt/tree/link; stat -c %a /opt/tree/run* /tmp; cat /tmp/note /order" },
      { output: "ran\n750\n1777\nnote1\n2\n" },
    ],
    [{ run: "hostname; grep -o 'extra=1' /proc/cmdline" }, { output: "box\nextra=1\n" }],
    [{ run: "uname -a", match: "^Linux box \\d" }, { exit: 0 }],
    [{ run: "dmesg", expect: "crng init done" }, { exit: 0 }],
    [{ send: "echo $((6 * 7))th\n" }, { exit: null }],
    [{ console: "42th" }, { output: expect.stringMatching(/42th$/) }],
  ];
  const box = {
    append: "extra=1",
    files: { "/opt/tree": "tree", "/bytes": "./bytes", "/tmp/note": { text: "note" } },
    start: ["echo 1 >/order", "echo 2 >>/order", "sleep 1000 &"],
  };
  const steps = cases.map(([step]) => ({ machine: "box", ...step }));
  const { report, out } = await passLab({ machines: { box }, steps }, { folder });
  expect(report.steps).toMatchObject(cases.map(([, expected]) => expected));
  expect(readFileSync(join(out, "box.background.log"), "utf8")).toBe("late\n");
});

it("changes links and replays frames, and stops at the first failure", async () => {
  const folder = temporaryFolder();
  // Who has 10.0.0.2? Tell 10.0.0.77, at 02:00:00:00:00:77.
  const question = Buffer.from(
    "ffffffffffff020000000077080600010800060400010200000000770a00004d0000000000000a000002",
    "hex",
  );
  const encoder = new PcapEncoder();
  const records = [5e6, 5.3e6].map((microseconds) => encoder.record(question, microseconds, ""));
  writeFileSync(join(folder, "in.pcap"), Buffer.concat([encoder.header(), ...records]));
  const lab = {
    domains: { lan: { mtu: 9000 } },
    machines: {
      a: { nics: [{ domain: "lan", ip: ["10.0.0.1/24", "10.0.1.1/24", "dhcp"], delay: "50ms" }] },
      b: {
        nics: [{ domain: "lan", ip: "10.0.0.2/24" }],
        files: { "/etc/udhcpd.conf": { text: "start 10.0.0.50\nend 10.0.0.50\nlease_file /run/leases\n" } },
        start: ["udhcpd -a 1"],
      },
    },
    steps: [
      { machine: "a", run: "ip -4 -o address show eth0 | awk '{ print $4 }' | sort" },
      { machine: "a", run: "ping -c 1 -s 8972 10.0.0.2" },
      { machine: "b", run: "head -c 16 /dev/urandom | xxd -p" },
      { machine: "a", run: "head -c 16 /dev/urandom | xxd -p" },
      { link: "a:eth0", loss: "100%" },
      { machine: "a", run: "ping -c 1 -W 1 10.0.0.2", exit: 1 },
      { link: "a:eth0", loss: 0, state: "down" },
      { machine: "a", run: "cat /sys/class/net/eth0/carrier", expect: "0", retry: "30s" },
      { link: "a:eth0", state: "up" },
      { machine: "a", run: "ping -c 1 -W 1 10.0.0.2", retry: "30s" },
      { replay: "in.pcap", domain: "lan" },
      { machine: "b", run: "ip neigh", expect: "10.0.0.77 dev eth0 lladdr 02:00:00:00:00:77", retry: "30s" },
      { wait: "200ms" },
      { machine: "b", run: "echo before; sleep 1000", timeout: "2s", exit: "any" },
      { machine: "b", run: "echo never" },
    ],
  };
  const { status, stdout, stderr, report } = await launchLab(lab, { folder }).ended;
  expect(stderr).toContain("step 14 failed: it timed out after 2s of lab time");
  expect(stdout).toMatch(/^FAILED 14 b: echo before/m);
  expect([status, report.ok, report.steps.length]).toEqual([1, false, 14]);
  expect(report.steps[0].output).toMatch(/^10.0.0.1\/24\n10.0.0.50\/\d+\n10.0.1.1\/24\n$/);
  expect(report.steps[1].labSeconds).toBeGreaterThanOrEqual(0.05);
  expect(report.steps[2].output).not.toBe(report.steps[3].output);
  expect(report.steps[10]).toMatchObject({ output: "2 frames\n", labSeconds: expect.closeTo(0.31, 1) });
  expect(report.steps[12].labSeconds).toBeCloseTo(0.2, 2);
  expect(report.steps[13]).toMatchObject({ ok: false, exit: null, output: "before\n" });
});
