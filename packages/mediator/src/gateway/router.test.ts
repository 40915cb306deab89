import { checksum, IpProtocol } from "@simlab/wire";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { SECOND } from "../clock.ts";
import { sealIcmp } from "./ip/icmp.ts";
import { gatewayRig, ip, udpDatagram } from "./testing/rig.ts";

const echo = (length) => sealIcmp(Uint8Array.from({ length }, (_, index) => [8, 0][index] ?? index % 251));
const icmp = { protocol: IpProtocol.icmp };

async function guestRig(options) {
  const rig = await gatewayRig({}, options);
  return { ...rig, guest: rig.guest(0xfacd21000001, "10.0.2.15") };
}

describe("the gateway's IP layer", () => {
  it("joins fragments in any order, and cuts its answer to the MTU", async () => {
    const { guest } = await guestRig({ mtu: 576 });
    const request = echo(2999);
    const offsets = Array.from({ length: 6 }, (_, index) => index * 512);
    let identification = 0;
    const property = fc.property(fc.shuffledSubarray(offsets, { minLength: 6 }), (order) => {
      identification++;
      const replies = [order[0], ...order].flatMap((fragmentOffset) => {
        const header = { ...icmp, identification, fragmentOffset, moreFragments: fragmentOffset < 2560 };
        return guest.sendIp(header, request.subarray(fragmentOffset, fragmentOffset + 512));
      });
      expect(replies.map(({ fragmentOffset }) => fragmentOffset)).toEqual([0, 552, 1104, 1656, 2208, 2760]);
      const reply = Buffer.concat(replies.map(({ payload }) => payload));
      expect([reply[0], checksum(reply), reply.subarray(4).equals(request.subarray(4))]).toEqual([0, 0, true]);
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it("forgets fragments after a while, and holds only so many", async () => {
    const { guest, wait, domain } = await guestRig();
    const half = (identification, fragmentOffset) =>
      guest.sendIp(
        { ...icmp, identification, fragmentOffset, moreFragments: fragmentOffset === 0 },
        echo(32).subarray(fragmentOffset, fragmentOffset + 16),
      );
    half(1, 0);
    wait(31 * SECOND);
    expect(half(1, 16)).toEqual([]);
    for (let identification = 2; identification <= 100; identification++) half(identification, 0);
    expect(domain.drops.toJSON()).toEqual({ "incomplete-datagram": 37 });
    expect(half(100, 16)).toHaveLength(1);
  });

  it.each([
    ["a closed port", { protocol: IpProtocol.udp }, [3, 3]],
    ["an unknown protocol", { protocol: 47 }, [3, 2]],
    ["another network, without NAT", { protocol: IpProtocol.udp, destination: ip("203.0.113.1") }, [3, 0]],
  ])("reports %s", async (_, header, typeAndCode) => {
    const [{ payload }] = (await guestRig()).guest.sendIp(header, udpDatagram(1, 9, Buffer.from("x")));
    expect([payload[0], payload[1], checksum(payload)]).toEqual([...typeAndCode, 0]);
  });

  it("answers neither broadcasts nor damaged packets, and counts the damage", async () => {
    const { guest, domain } = await guestRig();
    const replies = [
      guest.sendIp({ protocol: IpProtocol.udp, destination: 0xffffffff }, udpDatagram(1, 9, Buffer.from("x"))),
      guest.sendIp(icmp, echo(16).fill(1, 15)),
      guest.sendIp({ protocol: IpProtocol.tcp }, echo(10)),
      guest.sendIp({ ...icmp, source: ip("224.0.0.1") }, echo(16)),
    ];
    expect(replies.flat()).toEqual([]);
    expect(domain.drops.toJSON()).toEqual({ "bad-checksum": 1, malformed: 1, "bad-source": 1 });
  });
});
