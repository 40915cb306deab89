import { join } from "node:path";
import { buildEthernet, buildIpv4, EtherType, PcapEncoder } from "@simlab/wire";
import fc from "fast-check";
import { expect, it } from "vitest";
import { dhcpRequest, dnsQuery, tftpRead } from "../../packages/mediator/src/gateway/testing/messages.ts";
import { columnsOf, dissect } from "../../packages/web/page/packets/dissect.ts";
import { encodeCapture, mixedFrame } from "../../packages/wire/src/capture/testing/frames.ts";
import { tsharkFields } from "../testing/captures.ts";
import { temporaryFolder } from "../testing/folders.ts";
import { describeWith } from "../testing/tools.ts";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const word = (value) => Buffer.of(value >> 8, value);
const inEthernet = (etherType, payload, vlan = 0) =>
  buildEthernet({ source: 2, destination: 0x0180c2000000, etherType, vlan }, payload);
const inIp = (protocol, ...parts) =>
  inEthernet(
    EtherType.ipv4,
    buildIpv4({ source: 0x0a000001, destination: 0x0a000002, protocol }, Buffer.concat(parts)),
    7,
  );
const inUdp = (port, payload) =>
  inIp(17, word(port === 67 ? 68 : 50_000 + port), word(port), word(8 + payload.length), word(0), payload);
const inTcp = (port, payload) =>
  inIp(6, word(50_000), word(port), hex("00000001 00000002 6018 1000 0000 0000 020405b4"), payload);

/** Each with tshark's fields, and ours that must say the same. */
const SAMPLES = [
  [inUdp(53, dnsQuery("server.lab")), { "dns.id": "Identifier", "dns.qry.name": "Question", "vlan.id": "VLAN" }],
  [
    inUdp(53, hex("1234 8180 0001 0001 0000 0000 016100 0001 0001 c00c 0001 0001 0000003c 0004 0a000009")),
    { "dns.a": "Answer" },
  ],
  [
    inUdp(67, dhcpRequest(6, 3, { requested: 0x0a000005, name: "pc1" })),
    {
      "dhcp.option.hostname": "Host name",
      "dhcp.option.requested_ip_address": "Requested address",
      "dhcp.hw.mac_addr": "Client's MAC",
    },
  ],
  [inUdp(69, tftpRead("boot.ipxe")), { "tftp.source_file": "File" }],
  [inUdp(4789, Buffer.concat([hex("08000000 00012c00"), inEthernet(0x88b5, hex(""))])), { "vxlan.vni": "Network" }],
  [
    inTcp(80, Buffer.from("GET /a HTTP/1.1\r\nHost: b.lab\r\n\r\n")),
    {
      "http.host": "Header",
      "tcp.options.mss_val": "Option",
      "tcp.window_size_value": "Window",
      "tcp.ack_raw": "Acknowledgment",
    },
  ],
  [
    inTcp(179, hex(`${"ff".repeat(16)} 001d 01 04 fde9 00b4 01020304 00`)),
    { "bgp.open.myas": "Autonomous system", "bgp.open.holdtime": "Hold time", "bgp.open.identifier": "Identifier" },
  ],
  [
    inIp(
      89,
      hex(
        "0201 0030 01010101 00000005 0000 0000 0000000000000000 ffffff00 000a 02 07 00000028 0a000003 0a000004 02020202",
      ),
    ),
    {
      "ospf.srcrouter": "Router",
      "ospf.area_id": "Area",
      "ospf.hello.router_priority": "Priority",
      "ospf.hello.router_dead_interval": "Dead interval",
      "ospf.hello.backup_designated_router": "Backup router",
      "ospf.hello.active_neighbor": "Neighbour",
    },
  ],
  [
    inEthernet(38, hex("424203 0000 00 00 00 8000020000000001 00000013 8000020000000002 8003 0000 1400 0200 0f00")),
    { "stp.root.hw": "Root", "stp.root.cost": "Cost to the root", "stp.bridge.hw": "Bridge", "stp.port": "Port" },
  ],
  [
    inIp(1, hex("0800 f7fc 0001 0002")),
    { "icmp.seq": "Sequence number", "ip.ttl": "Time to live", "ip.len": "Total length" },
  ],
];

describeWith(["tshark"], "the page's decoding of frames", () => {
  it("agrees with tshark", () => {
    const capture = encodeCapture(
      new PcapEncoder(),
      SAMPLES.map(([frame]) => frame),
    );
    const rows = tsharkFields(
      join(temporaryFolder({ "a.pcap": capture }), "a.pcap"),
      SAMPLES.flatMap(([, names]) => Object.keys(names)),
    );
    for (const [index, [frame, names]] of SAMPLES.entries()) {
      const fields = dissect(Uint8Array.from(frame)).flatMap((layer) => layer.fields);
      for (const [theirs, ours] of Object.entries(names)) {
        expect(fields.findLast(({ name }) => name === ours).value.split(/[ /]/), theirs).toContain(rows[index][theirs]);
      }
    }
  });

  it("makes printable text of any damaged frame, and points only inside it", () => {
    const frames = fc.oneof(mixedFrame, fc.constantFrom(...SAMPLES.map(([frame]) => frame)));
    const check = (frame, damage, cut) => {
      const bytes = Uint8Array.from(frame.subarray(0, cut ?? frame.length));
      for (const [at, value] of damage) bytes[at % bytes.length] = value;
      const layers = dissect(bytes);
      const parts = layers.flatMap((layer) => [layer, ...layer.fields]);
      expect(parts.filter(({ offset, length }) => offset + length > bytes.length)).toEqual([]);
      expect([columnsOf(layers).summary, ...parts.map(({ value }) => value)].join()).toMatch(/^[ -~·→]*$/);
    };
    const damage = fc.array(fc.tuple(fc.nat(400), fc.nat(255)), { maxLength: 8 });
    fc.assert(fc.property(frames, damage, fc.option(fc.nat(80), { freq: 2 }), check), { seed: 1, numRuns: 1500 });
  });
});
