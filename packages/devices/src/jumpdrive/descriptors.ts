import { Descriptor, descriptor } from "../usb/control-pipe.ts";

export const Endpoint = { toHost: 1, fromHost: 2 } as const;

const word = (value: number): number[] => [value & 0xff, value >> 8];

/** USB 2.0, a class that the interface gives, and control packets of 64 bytes. */
const SPEED_AND_CLASS = [...word(0x0200), 0, 0, 0, 64];
/** The pair that pid.codes sets aside for testing, so that no driver applies a real product's quirks. */
const VENDOR_AND_PRODUCT = [...word(0x1209), ...word(0x0001)];
const STRINGS = ["simlab", "JumpDrive", "000000000001"];
const US_ENGLISH = 0x0409;
const MASS_STORAGE_SCSI_BULK_ONLY = [0x08, 0x06, 0x50];
const BUS_POWERED_100_MA = [0x80, 50];
const [BULK, DIRECTION_IN, PACKET_BYTES, CONFIGURATION_BYTES] = [2, 0x80, 512, 9];

function configuration(): number[] {
  const endpoints = [DIRECTION_IN | Endpoint.toHost, Endpoint.fromHost];
  const parts = [
    ...descriptor(Descriptor.interface, 0, 0, endpoints.length, ...MASS_STORAGE_SCSI_BULK_ONLY, 0),
    ...endpoints.flatMap((address) => descriptor(Descriptor.endpoint, address, BULK, ...word(PACKET_BYTES), 0)),
  ];
  const total = word(CONFIGURATION_BYTES + parts.length);
  return [...descriptor(Descriptor.configuration, ...total, 1, 1, 0, ...BUS_POWERED_100_MA), ...parts];
}

export function describe(type: number, index: number): number[] | undefined {
  switch (type) {
    case Descriptor.device:
      return descriptor(type, ...SPEED_AND_CLASS, ...VENDOR_AND_PRODUCT, ...word(0x0100), 1, 2, 3, 1);
    case Descriptor.qualifier:
      return descriptor(type, ...SPEED_AND_CLASS, 1, 0);
    case Descriptor.configuration:
      return index === 0 ? configuration() : undefined;
    case Descriptor.string:
      if (index > STRINGS.length) return undefined;
      return descriptor(type, ...(index === 0 ? word(US_ENGLISH) : Buffer.from(STRINGS[index - 1], "utf16le")));
    default:
      return undefined;
  }
}
