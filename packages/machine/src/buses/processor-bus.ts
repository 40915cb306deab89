import type { CpuBus } from "@simlab/cpu";
import type { Board, LocalController } from "../device.ts";
import type { Traffic } from "./traffic.ts";

/** The board as its processor sees it. `local` gives the active CPU's APIC. */
export function processorBus(
  { ports, mappedRegisters, traffic }: Pick<Board, "ports" | "mappedRegisters"> & { readonly traffic: Traffic },
  local: () => LocalController,
  shutdown: () => void,
): CpuBus {
  return {
    readPort: (port, size) => traffic.note("ports", port, size, ports.read(port, size), false),
    writePort: (port, size, value) => {
      ports.write(port, size, value);
      traffic.note("ports", port, size, value, true);
    },
    readDevice: (address, size) =>
      traffic.note("memory", address >>> 0, size, mappedRegisters.read(address >>> 0, size), false),
    writeDevice: (address, size, value) => {
      mappedRegisters.write(address >>> 0, size, value);
      traffic.note("memory", address >>> 0, size, value, true);
    },
    acknowledgeInterrupt: () => local().acknowledgeInterrupt(),
    readMsr: (index) => local().readMsr(index),
    writeMsr: (index, value) => local().writeMsr(index, value),
    readTaskPriority: () => local().readTaskPriority(),
    writeTaskPriority: (priority) => local().writeTaskPriority(priority),
    shutdown,
  };
}
