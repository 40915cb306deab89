import { spawnSync } from "node:child_process";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { describeWith } from "../../../../test/testing/tools.ts";
import { PcapEncoder } from "../capture/pcap.ts";
import { encodeCapture, mixedFrame } from "../capture/testing/frames.ts";
import { compileFilter } from "./compile.ts";

const PRIMITIVES = `
  ip; ip6; arp; rarp; tcp; udp; sctp; icmp; icmp6; igmp; broadcast; multicast; ip multicast; ip6 multicast
  ether host fa:cd:21:00:00:01; ether src fa:cd:21:0:0:2; ether dst host FA-CD-21-00-00-02; ether proto 0x88b5
  ether proto \\arp; ip proto 47; ip6 proto \\udp; proto 6; host 10.0.0.1; src 10.0.0.2; ip dst host 10.0.0.1
  arp host 10.0.0.2; src and dst net 10; src or dst host 192.168.0.1; net 10.0; net 10.0.0.0/15
  net 10.1.0.0 mask 255.255.0.0; host fd00::1; dst net fd00::/15; ip6 src fd01::2; port 80; tcp port 443
  udp dst port 53; src port 0x16; port 0120; portrange 50-500; tcp src portrange 1500-443; less 100; greater 150
  len > 120; len - 14 <= 100; ip[8] < 64; ip[2:2] >= 100; ether[0] & 1 = 0; ip[12:4] = 0x0a000001; ip6[6] == 17
  tcp[tcpflags] & (tcp-syn|tcp-ack) == tcp-syn; icmp[icmptype] = icmp-echo; icmp6[0] = 128; arp[7] = 1
  udp[0:2] != udp[2:2]; (ip[2:2] - ((ip[0]&0xf)<<2)) * 2 > 200; ip[(ip[0] & 15) * 4 + 1] = 80; len % 3 = 1
  ip[8] / 2 + 3 << 1 | 1 > 99; (ip[8] ^ 255) < 100; -ip[8] > 0xffffff80; 100 < len; vlan; vlan 10
`
  .trim()
  .split(/\s*[;\n]\s*/);

const COMPOUNDS = [
  "port 22 or 80",
  "tcp port (22 or 443) and not src net 10.0.0.0/24",
  "host 10.0.0.1 and not 10.0.0.2",
  "port not 80",
  "host 10.0.0.1 and (10.0.0.2 or 10.1.0.5)",
  "tcp or udp and port 53",
  "!tcp && !udp || port 80",
  "net 10.1 or 192.168/16",
  "portrange 20-30 or 400-500",
  "vlan and tcp port 80",
  "tcp or (vlan and udp)",
  "not ip[8] > 100",
  "not ether[150] = 3",
  "port 22 or 80 < len",
];

describeWith(["tcpdump"], "filters against tcpdump", () => {
  const frames = fc.sample(mixedFrame, { seed: 1, numRuns: 400 });
  const capture = encodeCapture(new PcapEncoder(), frames);

  function compare(expression) {
    // Without the optimiser, which refuses an expression that can match nothing. Frame N is at N seconds.
    const run = spawnSync("tcpdump", ["-O", "-qnttr", "-", "--", expression], { input: capture, encoding: "utf8" });
    expect(run.status, `${expression}: ${run.stderr}`).toBe(0);
    const matches = compileFilter(expression);
    const ours = frames.flatMap((frame, index) => (matches(frame) ? [index] : []));
    expect(ours, expression).toEqual((run.stdout.match(/^\d+(?=\.\d{6} )/gm) ?? []).map(Number));
    return ours.length;
  }

  it.each([...PRIMITIVES, ...COMPOUNDS])("%s", (expression) => {
    expect(compare(expression)).toSatisfy((count) => count > 0 && count < frames.length);
  });

  it("agrees on random combinations", () => {
    const { expression } = fc.letrec((tie) => ({
      expression: fc.oneof(
        { maxDepth: 4, depthSize: "max" },
        fc.constantFrom(...PRIMITIVES),
        tie("expression").map((inner) => `not (${inner})`),
        {
          weight: 3,
          arbitrary: fc
            .tuple(tie("expression"), fc.constantFrom("and", "or"), tie("expression"))
            .map((parts) => parts.join(" ")),
        },
      ),
    }));
    for (const sample of fc.sample(expression, { seed: 1, numRuns: 60 })) compare(sample);
  });
});

describe("faulty filters", () => {
  it.each([
    ["tcp prot 80", 'expected "and" or "or", but found "prot" (column 5 of the filter)'],
    ["port", "expected a port, but the filter ends"],
    ["port 70000", "70000 is too large for a port"],
    ["host server", "names are not looked up"],
    ["host 10.0.0.256", "expected an IP address"],
    ["host fa:cd:21:00:00:01", 'Write "ether host fa:cd:21:00:00:01"'],
    ["net 10.0.0.1/24", "bits set outside its mask"],
    ["tcp host 10.0.0.1", '"tcp" has no IPv4 address'],
    ["(tcp or udp", 'expected ")"'],
    ["ip[0:3] = 1", "a size of 1, 2 or 4"],
    ["80", "expected a condition"],
    ["tcp; ls", 'unexpected ";"'],
    ["not ".repeat(5000), "at most 1000"],
  ])("are explained (%#)", (expression, message) => {
    expect(() => compileFilter(expression)).toThrow(message);
  });
});
