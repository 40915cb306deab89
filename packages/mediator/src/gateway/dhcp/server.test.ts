import { formatIpv4 } from "@simlab/wire";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { temporaryFolder } from "../../../../../test/testing/folders.ts";
import { SECOND } from "../../clock.ts";
import { dhcpRequest } from "../testing/messages.ts";
import { GATEWAY, gatewayRig, ip } from "../testing/rig.ts";
import { DhcpOption, DhcpType, parseDhcp, wordOption } from "./message.ts";

const HOUR = 3600 * SECOND;
const mac = (number) => 0xfacd_2100_0000 + number;

function ask(rig, number, type, fields) {
  const guest = rig.guest(mac(number));
  const [reply] = guest.sendUdp(67, dhcpRequest(guest.mac, type, fields), { sourcePort: 68, destination: 0xffffffff });
  guest.port.detach();
  const message = reply && parseDhcp(reply.payload);
  return message && { ...message, type: message.options.get(DhcpOption.type)[0] };
}

function acquire(rig, number, fields) {
  const offer = ask(rig, number, DhcpType.discover);
  if (!offer) return undefined;
  const ack = ask(rig, number, DhcpType.request, { requested: offer.yourAddress, server: GATEWAY, ...fields });
  expect(ack.type).toBe(DhcpType.ack);
  return formatIpv4(ack.yourAddress);
}

describe("DHCP", () => {
  it("gives lab machines their addresses in the lab's order, whichever asks first", async () => {
    const hosts = [
      { name: "one", mac: mac(1), addresses: [] },
      { name: "fixed", mac: mac(2), addresses: ["10.0.2.16", "fd00::2"] },
      { name: "three", mac: mac(3), addresses: [] },
    ];
    const rig = await gatewayRig({}, { hosts });
    expect([9, 3, 2, 1].map((number) => acquire(rig, number))).toEqual([
      "10.0.2.18",
      "10.0.2.17",
      "10.0.2.16",
      "10.0.2.15",
    ]);
  });

  it("states the subnet, router, name server, MTU, host name and boot file", async () => {
    const tftp = { root: temporaryFolder(), file: "pxelinux.0" };
    const rig = await gatewayRig({ tftp }, { mtu: 9000, hosts: [{ name: "one", mac: mac(1), addresses: [] }] });
    const offer = ask(rig, 1, DhcpType.discover);
    expect(offer).toMatchObject({ type: DhcpType.offer, transaction: 7, nextServer: GATEWAY, bootFile: "pxelinux.0" });
    const words = ["subnetMask", "nameServer", "leaseTime", "router"].map((name) =>
      wordOption(offer, DhcpOption[name]),
    );
    expect(words).toEqual([ip("255.255.255.0"), GATEWAY, 3600, GATEWAY]);
    expect(Buffer.from(offer.options.get(DhcpOption.mtu)).readUInt16BE()).toBe(9000);
    expect(Buffer.from(offer.options.get(DhcpOption.hostName)).toString()).toBe("one");
  });

  it("keeps an address through renewals, a reboot, a release and expiry", async () => {
    const rig = await gatewayRig();
    const address = acquire(rig, 1);
    for (let renewal = 0; renewal < 6; renewal++) {
      rig.wait(HOUR / 2);
      expect(ask(rig, 1, DhcpType.request, { clientAddress: ip(address) }).type).toBe(DhcpType.ack);
    }
    expect(rig.gateway.status().leases).toEqual([{ ip: address, mac: "fa:cd:21:00:00:01", secondsLeft: 3600 }]);
    expect(acquire(rig, 1)).toBe(address);
    ask(rig, 1, DhcpType.release, { clientAddress: ip(address) });
    expect(rig.gateway.status().leases).toEqual([]);
    rig.wait(5 * HOUR);
    expect(acquire(rig, 2)).not.toBe(address);
    expect(acquire(rig, 1)).toBe(address);
  });

  it("confirms a lease from before a restart, and refuses what is taken or elsewhere", async () => {
    const rig = await gatewayRig();
    const answers = [
      [1, "10.0.2.77"],
      [2, "10.0.2.77"],
      [2, "10.0.3.5"],
      [2, "10.0.2.2"],
      [2, "10.0.2.255"],
    ].map(([number, address]) => ask(rig, number, DhcpType.request, { requested: ip(address) }).type);
    expect(answers).toEqual([DhcpType.ack, DhcpType.nak, DhcpType.nak, DhcpType.nak, DhcpType.nak]);
  });

  it("is silent when the client chose another server", async () => {
    const rig = await gatewayRig();
    expect(ask(rig, 1, DhcpType.request, { requested: ip("10.0.2.15"), server: ip("10.0.2.9") })).toBeUndefined();
  });

  it("passes over an address that is declined or seen in use", async () => {
    const rig = await gatewayRig();
    rig.guest(mac(9), "10.0.2.15").sendUdp(9, Buffer.from("here"));
    expect(acquire(rig, 1)).toBe("10.0.2.16");
    ask(rig, 1, DhcpType.decline, { requested: ip("10.0.2.16") });
    expect(acquire(rig, 1)).toBe("10.0.2.17");
  });

  it("runs out of addresses, and reuses them once they expire", async () => {
    const rig = await gatewayRig({ ip: "10.0.2.2/30" });
    expect([acquire(rig, 1), acquire(rig, 2)]).toEqual(["10.0.2.1", undefined]);
    expect(rig.domain.drops.toJSON()).toEqual({ "no-free-address": 1 });
    rig.wait(HOUR);
    expect(acquire(rig, 2)).toBe("10.0.2.1");
  });

  it("goes on from saved JSON, on a clock that reads differently", async () => {
    const before = await gatewayRig();
    acquire(before, 1, { name: "laptop" });
    before.wait(HOUR / 4);
    const after = await gatewayRig({}, { time: 9 * HOUR });
    after.gateway.restore(JSON.parse(JSON.stringify(before.gateway.save())));
    expect(after.gateway.status()).toEqual(before.gateway.status());
    expect(acquire(after, 2)).toBe("10.0.2.16");
  });

  it("never lets two clients hold one address", async () => {
    const action = fc.tuple(fc.integer({ min: 1, max: 8 }), fc.constantFrom(1, 3, 3, 4, 7), fc.nat(8), fc.nat(1500));
    const property = fc.asyncProperty(fc.array(action, { minLength: 30, maxLength: 60 }), async (actions) => {
      const rig = await gatewayRig({ ip: "10.0.2.2/29" });
      const held = new Map();
      for (const [number, type, last, seconds] of actions) {
        rig.wait((seconds * SECOND) / 4);
        const address = ip("10.0.2.0") + last;
        const reply = ask(rig, number, type, { requested: address });
        const own = held.get(number)?.address === address;
        if (own && type >= DhcpType.decline) held.delete(number);
        if (!reply?.yourAddress) continue;
        held.delete(number);
        const live = [...held.values()].filter(({ until }) => until > rig.clock.now());
        expect(live.map((lease) => lease.address)).not.toContain(reply.yourAddress);
        if (reply.type === DhcpType.ack) held.set(number, { address, until: rig.clock.now() + HOUR });
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});
