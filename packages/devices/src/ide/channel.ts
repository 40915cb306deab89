import { type Board, type Device, deviceType, type FixedRegion, Output } from "@simlab/machine";
import { driveCommands, portCommands } from "../ata/automation.ts";
import { Code } from "../ata/commands.ts";
import { AtaDrive } from "../ata/drive.ts";
import { DeviceBit, SOFTWARE_RESET, Status } from "../ata/task-file.ts";
import { forEitherDrive } from "../command-parts.ts";
import { BusMaster, type DmaClient } from "./bus-master.ts";
import { type ChannelSocket, ideChannels } from "./controller.ts";
import { DataPort } from "./data-port.ts";

const Port = { data: 0, error: 1, device: 6, command: 7 } as const;
const WIDE_REGISTERS = [undefined, "features", "count", "low", "middle", "high"] as const;
const Control = { noInterrupts: 0x02, reset: SOFTWARE_RESET, upperBytes: 0x80 } as const;
const FLOATING_BUS = 0xffffffff;

/** One IDE cable with its master and slave. Both see every write to a register, and the selected one answers. */
class IdeChannel implements Device, DmaClient {
  readonly outputs = { irq: new Output() };
  readonly fields;
  readonly ports: FixedRegion[];
  readonly commands;
  private readonly drives: AtaDrive[];
  private readonly busMaster: BusMaster;
  private readonly dataPort = new DataPort(() => this.interrupt());

  constructor(board: Board, socket: ChannelSocket, hasOpticalMaster: boolean) {
    this.drives = [0, 1].map(
      (unit) =>
        new AtaDrive(board, {
          bus: "parallel",
          serial: `SL-IDE-${socket.number * 2 + unit}`,
          isOptical: hasOpticalMaster && unit === 0,
          onPlug: () => unit === this.fields.selected && this.dataPort.close(),
        }),
    );
    this.busMaster = new BusMaster(board, socket.pci, this);
    socket.busMaster = this.busMaster;
    this.fields = {
      master: this.drives[0].fields,
      slave: this.drives[1].fields,
      busMaster: this.busMaster.fields,
      dataPort: this.dataPort.fields,
      selected: 0,
      control: 0,
      interruptPending: false,
    };
    const use = (): void => {
      socket.controller.inUse = true;
    };
    const perDrive = this.drives.map((drive) => driveCommands(drive, use));
    this.commands = { ...forEitherDrive(["master", "slave"], perDrive), ...portCommands(this.drives) };
    this.ports = [
      {
        base: socket.commandPort,
        length: Port.command + 1,
        read: (offset, size) => (socket.controller.inUse ? this.read(offset, size) : FLOATING_BUS),
        write: (offset, size, value) => socket.controller.inUse && this.write(offset, size, value),
      },
      {
        base: socket.controlPort,
        length: 1,
        bytewise: true,
        read: () => (socket.controller.inUse ? this.status : FLOATING_BUS),
        write: (_offset, _size, value) => this.writeControl(value),
      },
    ];
  }

  get waitingDrive(): AtaDrive | undefined {
    const { drive } = this;
    return drive.fields.usesDma && drive.transfer.remaining > 0 ? drive : undefined;
  }

  reset(): void {
    for (const drive of this.drives) drive.powerOn();
    this.fields.control = 0;
    this.resetDrives();
    this.busMaster.reset();
  }

  /** The line falls first, because the interrupt controllers need an edge. */
  interrupt(): void {
    this.setPending(false);
    this.setPending(true);
  }

  private get drive(): AtaDrive {
    return this.drives[this.fields.selected];
  }

  private get status(): number {
    if (!this.drive.isPresent) return 0;
    return this.fields.control & Control.reset ? Status.busy : this.drive.task.status;
  }

  private read(offset: number, size: number): number {
    const { drive } = this;
    if (offset === Port.data) return this.dataPort.read(drive, size);
    if (offset === Port.command) {
      this.setPending(false);
      return this.status;
    }
    // A lone master answers for its missing slave.
    const { task, isPresent } = drive.isPresent ? drive : this.drives[0];
    const name = WIDE_REGISTERS[offset];
    if (!isPresent) return 0;
    if (offset === Port.error) return task.error;
    return name ? (task[name] >> (this.fields.control & Control.upperBytes ? 8 : 0)) & 0xff : task.device;
  }

  private write(offset: number, size: number, value: number): void {
    if (offset === Port.data) {
      this.dataPort.write(this.drive, size, value);
      this.busMaster.resume();
      return;
    }
    const byte = value & 0xff;
    const name = WIDE_REGISTERS[offset];
    this.fields.control &= ~Control.upperBytes;
    if (name) for (const { task } of this.drives) task[name] = ((task[name] & 0xff) << 8) | byte;
    else if (offset === Port.device) this.select(byte);
    else if (this.drive.isPresent && !(this.fields.control & Control.reset)) this.execute(byte);
  }

  private select(value: number): void {
    const selected = value & DeviceBit.slave ? 1 : 0;
    if (selected !== this.fields.selected) this.dataPort.close();
    this.fields.selected = selected;
    for (const { task } of this.drives) task.device = value;
  }

  private execute(code: number): void {
    this.setPending(false);
    if (code === Code.diagnose) this.resetDrives();
    else this.drive.execute(code);
    if (code === Code.deviceReset && this.drive.fields.isOptical) this.dataPort.close();
    else this.dataPort.proceed(this.drive, true);
    this.busMaster.resume();
  }

  private writeControl(value: number): void {
    if ((value ^ this.fields.control) & Control.reset) this.resetDrives();
    this.fields.control = value;
    this.setPending(this.fields.interruptPending);
  }

  private resetDrives(): void {
    this.select(0);
    this.dataPort.close();
    for (const drive of this.drives) drive.reset();
    this.setPending(false);
  }

  private setPending(pending: boolean): void {
    const { irq } = this.outputs;
    const level = pending && !(this.fields.control & Control.noInterrupts);
    this.fields.interruptPending = pending;
    if (level && !irq.level) this.busMaster.noteInterrupt();
    irq.set(level);
  }
}

export const ide = deviceType(
  { dvdrom: { kind: "integer", minimum: 0, maximum: 1, default: 0 } },
  (board, { dvdrom }) => new IdeChannel(board, ideChannels.take(board), dvdrom === 1),
);
