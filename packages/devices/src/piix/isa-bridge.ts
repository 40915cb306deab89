import { deviceType, Input, Output, PCI_SLOT } from "@simlab/machine";
import { INTEL } from "../pci-vendors.ts";

/** One byte for each PIRQ: the IRQ that it is steered to, or bit 7 for none. */
const PIRQ_ROUTE = 0x60;
const STEERABLE_IRQS = [3, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15];
const FIRMWARE_ROUTES = [10, 10, 11, 11];

const RESET_PORT = 0xcf9;
const Reset = { hard: 0x02, go: 0x04 } as const;

/** Function 0 of the 82371SB (PIIX3): steers PCI interrupts onto IRQs, and resets the machine. */
export const piix3 = deviceType({ slot: { ...PCI_SLOT, default: 1 } }, (board, { slot }) => {
  const fields = { resetControl: 0 };
  const pirqs = FIRMWARE_ROUTES.map(() => new Input(steer));
  const irqs = STEERABLE_IRQS.map((irq) => ({ irq, output: new Output() }));
  const pci = board.pci.add({
    slot,
    vendor: INTEL,
    device: 0x7000,
    revision: 0,
    classCode: 0x060100,
    multifunction: true,
    registers: [{ offset: PIRQ_ROUTE, size: 4, reset: 0x80808080, writable: 0x8f8f8f8f }],
    onChange: steer,
  });

  function steer(): void {
    let raised = 0;
    for (let line = 0; line < pirqs.length; line++) {
      const route = pci.config[PIRQ_ROUTE + line];
      if (route < 16 && pirqs[line].level) raised |= 1 << route;
    }
    for (const { irq, output } of irqs) output.set((raised & (1 << irq)) !== 0);
  }

  const [pirqa, pirqb, pirqc, pirqd] = pirqs;
  return {
    fields,
    pci,
    inputs: { pirqa, pirqb, pirqc, pirqd },
    outputs: Object.fromEntries(irqs.map(({ irq, output }) => [`irq${irq}`, output])),
    ports: [
      {
        base: RESET_PORT,
        length: 1,
        bytewise: true,
        read: () => fields.resetControl,
        write(_offset, _size, value) {
          fields.resetControl = value & Reset.hard;
          if (value & Reset.go) board.requestReset();
        },
      },
    ],
    reset() {
      fields.resetControl = 0;
    },
    prepareBoot(plan) {
      for (const [line, irq] of FIRMWARE_ROUTES.entries()) pci.write(PIRQ_ROUTE + line, 1, irq);
      plan.pciInterrupts = FIRMWARE_ROUTES;
      plan.resetRegister = { port: RESET_PORT, value: Reset.hard | Reset.go };
    },
  };
});
