import { isUnicast, parseSubnet, type Subnet } from "../ip/subnet.ts";

const HOST_LOOPBACK = parseSubnet("127.0.0.1").address;
/** Services there trust whoever can reach them: the host's own, and a cloud's instance metadata. */
const GUARDED = ["127.0.0.0/8", "169.254.0.0/16"].map(parseSubnet);

/**
 * The address that the host contacts when a guest sends to `destination`, or undefined if NAT refuses it.
 * `domain` is the gateway's address and subnet.
 */
export function hostAddressFor(destination: number, domain: Subnet, allow: readonly Subnet[]): number | undefined {
  const allowed = (address: number): boolean => allow.some((network) => network.contains(address));
  if (destination === domain.address) {
    const named = allow.some(({ address, size }) => address === destination && size === 1);
    return named || allowed(HOST_LOOPBACK) ? HOST_LOOPBACK : undefined;
  }
  // The domain's own addresses are not the real network's, and 0.0.0.0 would reach the host's loopback.
  if (domain.contains(destination) || !isUnicast(destination)) return undefined;
  return GUARDED.some((network) => network.contains(destination)) && !allowed(destination) ? undefined : destination;
}
