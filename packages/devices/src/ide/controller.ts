import { deviceType, PCI_SLOT, type PciFunction, type Region } from "@simlab/machine";
import { INTEL } from "../pci-vendors.ts";
import { Sockets } from "../sockets.ts";

export const BUS_MASTER_PORTS = 8;
const CHANNELS = [
  { commandPort: 0x1f0, controlPort: 0x3f6 },
  { commandPort: 0x170, controlPort: 0x376 },
];
/** IDETIM, a word for each channel whose top bit enables it, and SIDETIM. */
const Timing = { channels: 0x40, slaves: 0x44, enabled: 0x80008000 } as const;

export interface ChannelSocket {
  readonly number: number;
  readonly commandPort: number;
  readonly controlPort: number;
  readonly pci: PciFunction;
  /** Shared by both channels. */
  readonly controller: { inUse: boolean };
  busMaster?: Pick<Region, "read" | "write"> & { resume(): void };
}

export const ideChannels = new Sockets<ChannelSocket>("a free channel of a piix3-ide");

/** Function 1 of the 82371SB (PIIX3): two channels at the legacy addresses, each with a bus master. */
export const piix3Ide = deviceType({ slot: { ...PCI_SLOT, default: 1 } }, (board, { slot }) => {
  const fields = { inUse: false };
  const masterAt = (offset: number) => sockets[Math.floor(offset / BUS_MASTER_PORTS)].busMaster;
  const pci = board.pci.add({
    slot,
    function: 1,
    vendor: INTEL,
    device: 0x7010,
    revision: 0,
    classCode: 0x010180,
    isPresent: () => fields.inUse,
    firstBar: 4,
    bars: [
      {
        space: "ports",
        length: CHANNELS.length * BUS_MASTER_PORTS,
        bytewise: true,
        read: (offset, size) => masterAt(offset)?.read(offset % BUS_MASTER_PORTS, size) ?? 0,
        write: (offset, size, value) => masterAt(offset)?.write(offset % BUS_MASTER_PORTS, size, value),
      },
    ],
    registers: [
      { offset: Timing.channels, size: 4, reset: Timing.enabled, writable: 0xffffffff },
      { offset: Timing.slaves, size: 1, writable: 0xff },
    ],
    onWrite() {
      for (const { busMaster } of sockets) busMaster?.resume();
    },
  });
  const sockets: ChannelSocket[] = CHANNELS.map((ports, number) => ({ ...ports, number, pci, controller: fields }));
  ideChannels.offer(board, ...sockets);
  return { fields, pci, reset() {} };
});
