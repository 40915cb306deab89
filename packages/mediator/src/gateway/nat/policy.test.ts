import { formatIpv4, parseIpv4 } from "@simlab/wire";
import { expect, it } from "vitest";
import { parseSubnet } from "../ip/subnet.ts";
import { hostAddressFor } from "./policy.ts";

const REFUSED = undefined;

it.each([
  ["203.0.113.9", [], "203.0.113.9"],
  ["192.168.1.1", [], "192.168.1.1"],
  ["126.255.255.255", [], "126.255.255.255"],
  ["127.0.0.1", [], REFUSED],
  ["127.255.0.3", [], REFUSED],
  ["169.254.7.7", [], REFUSED],
  ["10.0.2.2", [], REFUSED],
  ["127.0.0.1", ["127.0.0.1/32"], "127.0.0.1"],
  ["127.0.0.2", ["127.0.0.1/32"], REFUSED],
  ["169.254.7.7", ["127.0.0.0/8"], REFUSED],
  ["169.254.7.7", ["169.254.7.7"], "169.254.7.7"],
  ["10.0.2.2", ["127.0.0.1/32"], "127.0.0.1"],
  ["10.0.2.2", ["10.0.2.2/32"], "127.0.0.1"],
  ["10.0.2.2", ["10.0.0.0/8"], REFUSED],
  ["10.0.2.77", ["0.0.0.0/0"], REFUSED],
  ["0.0.0.0", ["0.0.0.0/0"], REFUSED],
  ["0.1.2.3", ["0.0.0.0/0"], REFUSED],
  ["224.0.0.251", ["0.0.0.0/0"], REFUSED],
  ["255.255.255.255", ["0.0.0.0/0"], REFUSED],
])("NAT takes %s with allow %j to %s", (destination, allow, expected) => {
  const address = hostAddressFor(parseIpv4(destination), parseSubnet("10.0.2.2/24"), allow.map(parseSubnet));
  expect(address === undefined ? REFUSED : formatIpv4(address)).toBe(expected);
});
