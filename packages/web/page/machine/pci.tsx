import type { DeviceView } from "@simlab/lab/api";
import { hex } from "../format.ts";
import { Facts } from "../parts/facts.tsx";
import { HexDump } from "../parts/hex-dump.tsx";

/** By class and subclass. */
const CLASSES: Record<number, string> = {
  257: "IDE controller",
  262: "SATA controller",
  512: "Ethernet controller",
  768: "VGA controller",
  1536: "Host bridge",
  1537: "ISA bridge",
  1664: "Bridge",
  3075: "USB controller",
};
const COMMAND_BITS = { ports: 0x001, memory: 0x002, "bus master": 0x004, "interrupt disabled": 0x400 };
const Offset = { vendor: 0x00, device: 0x02, command: 0x04, revision: 0x08, class: 0x0a, line: 0x3c, pin: 0x3d };

function size(bytes: number): string {
  const step = Math.floor(Math.log2(bytes) / 10);
  return `${bytes / 1024 ** step} ${["bytes", "KiB", "MiB", "GiB"][step]}`;
}

export function Pci({ pci: { address, isPresent, config, bars } }: { pci: NonNullable<DeviceView["pci"]> }) {
  const word = (offset: number): number => config[offset] | (config[offset + 1] << 8);
  const enabled = Object.entries(COMMAND_BITS).flatMap(([name, bit]) => (word(Offset.command) & bit ? name : []));
  const pin = config[Offset.pin];
  const windows = bars.map(({ number, space, base, length }) => [
    `BAR ${number}`,
    `${size(length)} of ${space}, ${base ? `at ${hex(base, space === "ports" ? 4 : 8)}` : "not assigned"}`,
  ]);
  return (
    <>
      <h3>PCI function {address}</h3>
      {!isPresent && <p class="muted">It is hidden from the guest, as a controller is that has no drive.</p>}
      <Facts
        of={{
          Identity: `${hex(word(Offset.vendor), 4)}:${hex(word(Offset.device), 4)}, revision ${config[Offset.revision]}`,
          Class: `${CLASSES[word(Offset.class)] ?? ""} (${hex(word(Offset.class), 4)})`,
          Command: enabled.join(", ") || "nothing enabled",
          Interrupt: pin > 0 && `INT${"ABCD"[pin - 1]}, line ${config[Offset.line]}`,
          ...Object.fromEntries(windows),
        }}
      />
      <HexDump bytes={config} address="00" />
    </>
  );
}
