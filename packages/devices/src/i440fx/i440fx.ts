import { deviceType, type PciFunction } from "@simlab/machine";
import { INTEL } from "../pci-vendors.ts";
import { biosSockets, PAM, PAM_ALL_RAM, ShadowRam } from "./shadow-ram.ts";

const ADDRESS_PORT = 0xcf8;
const DATA_PORT = 0xcfc;
const ADDRESS_WRITABLE = 0x80fffffc;
/** The top half of an address that is enabled and on bus 0. */
const ENABLED_BUS_0 = 0x8000;

/** The 82441FX host bridge: configuration mechanism 1, shadow RAM, and the PCI bus's interrupt lines. */
export const i440fx = deviceType({}, (board) => {
  const { pci } = board;
  const fields = { address: 0 };
  const selected = (): PciFunction | undefined =>
    fields.address >>> 16 === ENABLED_BUS_0 ? pci.find((fields.address >> 8) & 0xff) : undefined;
  const [inta, intb, intc, intd] = pci.lines;
  const own = pci.add({
    slot: 0,
    vendor: INTEL,
    device: 0x1237,
    revision: 2,
    classCode: 0x060000,
    registers: PAM_ALL_RAM.map((writable, index) => ({ offset: PAM + index, size: 1, writable })),
    onChange: () => shadow.update(),
  });
  const shadow: ShadowRam = new ShadowRam(board, own.config);
  biosSockets.offer(board, shadow);
  return {
    fields,
    pci: own,
    outputs: { inta, intb, intc, intd },
    ports: [
      {
        // Only 32-bit accesses reach it, which leaves CF9 to the south bridge.
        base: ADDRESS_PORT,
        length: 1,
        read: (_offset, size) => (size === 4 ? fields.address : -1),
        write(_offset, size, value) {
          if (size === 4) fields.address = (value & ADDRESS_WRITABLE) >>> 0;
        },
      },
      {
        base: DATA_PORT,
        length: 4,
        read(offset, size) {
          const [target, register] = [selected(), (fields.address & 0xff) + offset];
          const value = target?.read(register, Math.min(size, 4 - offset)) ?? -1;
          target?.declaration.onAccess?.(false, register, value);
          return value;
        },
        write(offset, size, value) {
          const [target, register] = [selected(), (fields.address & 0xff) + offset];
          target?.declaration.onAccess?.(true, register, value);
          target?.write(register, Math.min(size, 4 - offset), value);
        },
      },
    ],
    reset() {
      fields.address = 0;
    },
    prepareBoot(plan) {
      plan.hasPciHost = true;
      own.config.set(PAM_ALL_RAM, PAM);
      shadow.update();
    },
  };
});
