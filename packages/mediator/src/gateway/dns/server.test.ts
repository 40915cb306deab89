import { createSocket } from "node:dgram";
import { once } from "node:events";
import { describe, expect, it, onTestFinished } from "vitest";
import { SECOND } from "../../clock.ts";
import { DhcpType } from "../dhcp/message.ts";
import { dhcpRequest, dnsQuery } from "../testing/messages.ts";
import { gatewayRig, ip, labDomain } from "../testing/rig.ts";
import { Forwarder } from "./forwarder.ts";
import { buildResponse, encodeName, parseQuestion, RecordType, ResponseCode, responseCode } from "./message.ts";

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const hosts = [
  { name: "Server", mac: 0xfacd21000001, addresses: ["10.0.2.5", "fd00::5"] },
  { name: "client", mac: 0xfacd21000002, addresses: [] },
];

async function dnsRig(options = { hosts }) {
  const rig = await gatewayRig({}, options);
  const guest = rig.guest(0xfacd21000009, "10.0.2.9");
  const send = (query) => guest.sendUdp(53, query)[0]?.payload;
  /** The response code, then the data of the first answer. */
  const resolve = (name, type) => {
    const response = send(dnsQuery(name, type));
    return [responseCode(response), hex(response.subarray(parseQuestion(response).end + 12))];
  };
  const lease = (mac, address, name) =>
    rig
      .guest(mac)
      .sendUdp(67, dhcpRequest(mac, DhcpType.request, { requested: ip(address), name }), { destination: 0xffffffff });
  return { ...rig, send, resolve, lease };
}

describe("the lab's names", () => {
  it.each([
    ["server", RecordType.a, 0, "0a000205"],
    ["SERVER.Lab.Internal", RecordType.a, 0, "0a000205"],
    ["server", RecordType.aaaa, 0, "fd000000000000000000000000000005"],
    ["server", 15, 0, ""],
    ["gateway", RecordType.a, 0, "0a000202"],
    ["client", RecordType.a, 0, ""],
    ["5.2.0.10.in-addr.arpa", RecordType.ptr, 0, hex(encodeName("server.lab.internal"))],
    [`5.${"0.".repeat(29)}d.f.ip6.arpa`, RecordType.ptr, 0, hex(encodeName("server.lab.internal"))],
    ["6.2.0.10.in-addr.arpa", RecordType.ptr, 3, ""],
    ["nobody.lab.internal", RecordType.a, 3, ""],
    ["outside.test", RecordType.a, 3, ""],
  ])("%s, type %i", async (name, type, ...expected) => {
    expect((await dnsRig()).resolve(name, type)).toEqual(expected);
  });

  it("follows leases, and lets no client take a lab machine's name", async () => {
    const { resolve, lease, wait } = await dnsRig();
    lease(hosts[1].mac, "10.0.2.15");
    lease(0x020000000001, "10.0.2.30", "laptop");
    lease(0x020000000002, "10.0.2.31", "server");
    expect(["client", "laptop", "server"].map((name) => resolve(name)[1])).toEqual([
      "0a00020f",
      "0a00021e",
      "0a000205",
    ]);
    wait(3600 * SECOND);
    expect(resolve("laptop")).toEqual([ResponseCode.noSuchName, ""]);
  });

  it("marks an answer that is too long for UDP as truncated", async () => {
    const addresses = Array.from({ length: 40 }, (_, index) => `10.0.2.${100 + index}`);
    const { send } = await dnsRig({ hosts: [{ ...hosts[0], addresses }] });
    expect(hex(send(dnsQuery("server")).subarray(0, 8))).toBe("1234878000010000");
  });

  it("reports a faulty question and ignores a response", async () => {
    const { send } = await dnsRig();
    expect(responseCode(send(dnsQuery("server").subarray(0, 16)))).toBe(ResponseCode.formatError);
    expect(send(buildResponse(dnsQuery("server"), 0))).toBeUndefined();
  });
});

describe("the forwarder", () => {
  async function server(answer) {
    const socket = createSocket("udp4", (query, from) => {
      for (const response of answer(query)) socket.send(response, from.port, from.address);
    });
    await once(socket.bind(0, "127.0.0.1"), "listening");
    onTestFinished(() => socket.close());
    return { socket, host: "127.0.0.1", port: socket.address().port };
  }

  it("goes on from a silent server and a failing one, and passes over a response to something else", async () => {
    const { clock, wait } = labDomain();
    const good = buildResponse(dnsQuery("a.test"), 0, [{ type: 99, data: Buffer.from("anything") }]);
    const servers = [
      await server(() => []),
      await server((query) => [buildResponse(query, ResponseCode.serverFailure)]),
      await server(() => [Buffer.concat([Buffer.of(9, 9), good.subarray(2)]), good]),
    ];
    const response = new Promise((resolve) =>
      new Forwarder(clock, () => servers).forward(dnsQuery("a.test"), "udp", resolve),
    );
    await once(servers[0].socket, "message");
    wait(3 * SECOND);
    expect(hex(await response)).toBe(hex(good));
  });
});
