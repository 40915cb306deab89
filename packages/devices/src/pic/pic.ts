import { deviceType, type FixedRegion, Input, numberedPins, Output } from "@simlab/machine";
import { NO_IRQ, PicChip, SPURIOUS_IRQ } from "./chip.ts";

const MASTER_PORT = 0x20;
const SLAVE_PORT = 0xa0;
const ELCR_PORT = 0x4d0;
const CASCADE_IRQ = 2;
/** IRQs 0, 1, 2, 8 and 13 are always edge-triggered. */
const ELCR_WRITABLE = [0xf8, 0xde];

/** The PC's pair of 8259 interrupt controllers, with the PIIX's edge/level control register. */
export const pic = deviceType({}, (board) => {
  const intr = new Output();
  const cascade = new Output();
  const master = new PicChip(intr, 1 << CASCADE_IRQ);
  const slave = new PicChip(cascade, 0);
  const chips = [master, slave];
  cascade.connect(new Input((level) => master.setPin(CASCADE_IRQ, level)));
  const irqs = Array.from({ length: 16 }, (_, irq) => new Input((level) => chips[irq >> 3].setPin(irq & 7, level)));
  const { irq2: _cascade, ...inputs } = numberedPins("irq", irqs);

  board.interrupts.acknowledgeExternal = () => {
    const first = master.acknowledge();
    const chip = first === CASCADE_IRQ ? slave : master;
    const irq = first === CASCADE_IRQ ? slave.acknowledge() : first;
    return chip.state.vectorBase + (irq === NO_IRQ ? SPURIOUS_IRQ : irq);
  };

  const portsOf = (chip: PicChip, base: number): FixedRegion => ({
    base,
    length: 2,
    bytewise: true,
    read: (offset) => chip.read(offset),
    write: (offset, _size, value) => chip.write(offset, value),
  });

  return {
    fields: { master: master.state, slave: slave.state, cascade },
    inputs,
    outputs: { intr },
    ports: [
      portsOf(master, MASTER_PORT),
      portsOf(slave, SLAVE_PORT),
      {
        base: ELCR_PORT,
        length: 2,
        bytewise: true,
        read: (offset) => chips[offset].state.levelTriggered,
        write: (offset, _size, value) => chips[offset].setLevelTriggered(value & ELCR_WRITABLE[offset]),
      },
    ],
    reset() {
      slave.reset();
      master.reset();
    },
    prepareBoot(plan) {
      plan.isaInterrupts = irqs;
    },
  };
});
