import { parseIpv4 } from "@simlab/wire";

/** An IPv4 address together with the length of its network's prefix. */
export class Subnet {
  readonly size: number;
  readonly network: number;
  readonly broadcast: number;
  readonly mask: number;

  constructor(
    readonly address: number,
    prefixLength: number,
  ) {
    this.size = 2 ** (32 - prefixLength);
    this.network = address - (address % this.size);
    this.broadcast = this.network + this.size - 1;
    this.mask = 2 ** 32 - this.size;
  }

  contains(address: number): boolean {
    return address >= this.network && address <= this.broadcast;
  }

  /** True for the addresses that a machine may have. */
  holdsHost(address: number): boolean {
    return address > this.network && address < this.broadcast;
  }
}

export const UNSPECIFIED = 0;
export const LIMITED_BROADCAST = 0xffff_ffff;

const THIS_NETWORK = new Subnet(0, 8);
const MULTICAST_AND_RESERVED = new Subnet(0xe000_0000, 3);

export function isUnicast(address: number): boolean {
  return !THIS_NETWORK.contains(address) && !MULTICAST_AND_RESERVED.contains(address);
}

export interface Endpoint {
  readonly address: number;
  readonly port: number;
}

/** A map key for an endpoint. */
export function endpointKey({ address, port }: Endpoint): number {
  return address * 0x10000 + port;
}

/** Reads `address` or `address/length`, which the schema has checked. */
export function parseSubnet(text: string): Subnet {
  const [written, prefixLength = "32"] = text.split("/");
  const address = parseIpv4(written);
  if (address === undefined) throw new Error(`${text} is not an IPv4 address`);
  return new Subnet(address, Number(prefixLength));
}
