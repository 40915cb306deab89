import {
  type Board,
  type Command,
  cyclesIn,
  type Device,
  deviceType,
  type FirmwarePlan,
  NEVER,
  Output,
  PCI_SLOT,
  type PciFunction,
  ticksFor,
} from "@simlab/machine";
import { INTEL } from "../pci-vendors.ts";

const Config = { base: 0x40, activity: 0x58, miscellaneous: 0x80 } as const;
/** Firmware takes this bit for a sign that system management mode, which we lack, needs no setting up. */
const SMI_FROM_APM_PORT = 1 << 25;
const BASE_MASK = 0xffc0;
const PORTS_ENABLED = 1;
const PORT_COUNT = 64;
const FIRMWARE_BASE = 0x600;

const Offset = { events: 0, control: 4, timer: 8 } as const;
const PowerEvent = { timer: 0x0001, button: 0x0100, writableEnables: 0x0521 } as const;
const Control = { sciEnable: 0x0001, stored: 0x1c03, sleep: 0x2000 } as const;
const SLEEP_TYPE_SHIFT = 10;
const SOFT_OFF = 0;

const TIMER_HERTZ = 3_579_545;
const TIMER_MODULUS = 2 ** 24;
/** The timer's event comes whenever its top bit changes. */
const TIMER_EVENT_CYCLES = TIMER_MODULUS / 2;

/** Function 3 of the 82371AB (PIIX4): ACPI's timer, power button and soft-off. */
class PowerManagement implements Device {
  readonly outputs = { sci: new Output() };
  readonly pci: PciFunction;
  readonly fields;
  readonly commands: Record<string, Command> = {
    powerButton: {
      parameters: [],
      summary: "Presses the power button, which asks the guest to shut down.",
      run: () => {
        this.fields.buttonPressed = true;
        this.update();
        return "";
      },
    },
  };

  constructor(
    private readonly board: Board,
    slot: number,
  ) {
    const wake = board.clock.timer(() => this.update());
    this.fields = { enables: 0, control: 0, buttonPressed: false, timerEventAt: 0, wake };
    const window = board.ports.claim({
      length: PORT_COUNT,
      read: (offset) => this.read(offset & ~3) >>> ((offset & 3) * 8),
      write: (offset, size, value) => {
        const shift = (offset & 3) * 8;
        this.write(offset & ~3, value << shift, (2 ** (size * 8) - 1) << shift);
      },
    });
    this.pci = board.pci.add({
      slot,
      function: 3,
      vendor: INTEL,
      device: 0x7113,
      // Earlier revisions have a timer erratum, for which kernels read it three times.
      revision: 3,
      classCode: 0x068000,
      registers: [
        { offset: Config.base, size: 4, reset: 1, writable: BASE_MASK },
        { offset: Config.activity, size: 4, reset: SMI_FROM_APM_PORT },
        { offset: Config.miscellaneous, size: 1, writable: PORTS_ENABLED },
      ],
      onChange: () => {
        const enabled = this.pci.config[Config.miscellaneous] & PORTS_ENABLED;
        window.moveTo(enabled ? this.pci.read(Config.base, 2) & BASE_MASK : undefined);
      },
    });
  }

  reset(): void {
    // With no system management mode to hand over from, the chip is in ACPI mode from the start.
    Object.assign(this.fields, { enables: 0, control: Control.sciEnable });
    this.write(Offset.events, PowerEvent.timer | PowerEvent.button, 0xffff);
  }

  prepareBoot(plan: FirmwarePlan): void {
    this.pci.write(Config.base, 4, FIRMWARE_BASE);
    this.pci.write(Config.miscellaneous, 1, PORTS_ENABLED);
    plan.power = {
      eventPort: FIRMWARE_BASE + Offset.events,
      controlPort: FIRMWARE_BASE + Offset.control,
      timerPort: FIRMWARE_BASE + Offset.timer,
      softOffType: SOFT_OFF,
      sci: this.outputs.sci,
    };
  }

  private get cycles(): number {
    return cyclesIn(this.board.clock.now, TIMER_HERTZ);
  }

  private get status(): number {
    const { timerEventAt, buttonPressed } = this.fields;
    return (this.board.clock.now >= timerEventAt ? PowerEvent.timer : 0) | (buttonPressed ? PowerEvent.button : 0);
  }

  private read(offset: number): number {
    if (offset === Offset.timer) return this.cycles % TIMER_MODULUS;
    if (offset === Offset.events) return this.status | (this.fields.enables << 16);
    return offset === Offset.control ? this.fields.control : 0;
  }

  /** `lanes` has ones in the bytes that the guest wrote. */
  private write(offset: number, value: number, lanes: number): void {
    const { fields, cycles } = this;
    if (offset === Offset.events) {
      if (value & PowerEvent.button) fields.buttonPressed = false;
      if (value & PowerEvent.timer) {
        fields.timerEventAt = ticksFor(cycles - (cycles % TIMER_EVENT_CYCLES) + TIMER_EVENT_CYCLES, TIMER_HERTZ);
      }
      fields.enables = ((fields.enables & ~(lanes >>> 16)) | (value >>> 16)) & PowerEvent.writableEnables;
    } else if (offset === Offset.control) {
      fields.control = ((fields.control & ~lanes) | value) & Control.stored;
      if (value & Control.sleep && fields.control >> SLEEP_TYPE_SHIFT === SOFT_OFF) this.board.requestPowerOff();
    }
    this.update();
  }

  private update(): void {
    const { enables, control, timerEventAt, wake } = this.fields;
    this.outputs.sci.set((control & Control.sciEnable) !== 0 && (this.status & enables) !== 0);
    wake.at(enables & ~this.status & PowerEvent.timer ? timerEventAt : NEVER);
  }
}

export const piix4Power = deviceType(
  { slot: { ...PCI_SLOT, default: 1 } },
  (board, { slot }) => new PowerManagement(board, slot),
);
