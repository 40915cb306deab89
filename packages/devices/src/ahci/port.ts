import { type Board, type Device, deviceType, RegisterFile } from "@simlab/machine";
import { driveCommands, portCommands } from "../ata/automation.ts";
import { AtaDrive } from "../ata/drive.ts";
import { Status } from "../ata/task-file.ts";
import { CommandEngine } from "./command-engine.ts";
import { type AhciController, sataPorts } from "./controller.ts";
import { Received, registerFis } from "./fis.ts";
import * as port from "./port-registers.ts";

/** A port of an AHCI controller, with the drive on it. */
export class AhciPort implements Device {
  readonly registers: RegisterFile<AhciPort> = new RegisterFile<AhciPort>(this, port.portRegisters);
  readonly drive: AtaDrive;
  readonly engine: CommandEngine;
  readonly fields;
  readonly commands;

  constructor(
    private readonly board: Board,
    readonly controller: AhciController,
    isOptical: boolean,
  ) {
    const serial = `SL-SATA-${controller.attached.length}`;
    this.drive = new AtaDrive(board, { bus: "serial", serial, isOptical, onPlug: () => this.plugged() });
    this.engine = new CommandEngine(board, this);
    this.fields = { registers: this.registers, drive: this.drive.fields, engine: this.engine.fields };
    const use = (): void => {
      controller.fields.inUse = true;
    };
    this.commands = { ...driveCommands(this.drive, use), ...portCommands([this.drive]) };
    controller.attached.push(this);
  }

  get isLinked(): boolean {
    return this.drive.isPresent && !(this.registers.get(port.SCTL) & port.DETECTION);
  }

  /** Two of them mirror bits of SERR, and are cleared there. */
  get causes(): number {
    const errors = this.registers.get(port.SERR);
    const connect = errors & port.Diagnostic.exchanged ? port.Cause.connectChange : 0;
    return this.registers.get(port.IS) | connect | (errors & port.Diagnostic.phyChange ? port.Cause.phyChange : 0);
  }

  get wantsInterrupt(): boolean {
    return (this.causes & this.registers.get(port.IE)) !== 0;
  }

  reset(): void {
    this.drive.powerOn();
    this.registers.reset();
    this.resetInterface();
  }

  /** The controller's reset spares the two addresses. */
  resetInterface(): void {
    const { registers } = this;
    const [list, received] = [registers.get(port.CLB), registers.get(port.FB)];
    registers.reset();
    registers.set(port.CLB, list);
    registers.set(port.FB, received);
    this.resetLink();
  }

  resetLink(): void {
    this.engine.stop();
    this.registers.set(port.TFD, port.NO_DEVICE_STATUS);
    this.registers.set(port.SIG, port.SIG.reset);
    if (this.isLinked) this.resetDrive();
  }

  resetDrive(): void {
    const { task } = this.drive;
    this.drive.reset();
    this.registers.set(port.SIG, (task.high << 24) | (task.middle << 16) | (task.low << 8) | task.count);
    this.reportStatus(false);
  }

  commandWritten(value: number): void {
    const { registers } = this;
    if (!(value & port.Command.start)) {
      registers.set(port.CI, 0);
      this.engine.stop();
    }
    if (value & port.Command.overrideBusy) {
      registers.set(port.TFD, registers.get(port.TFD) & ~(Status.busy | Status.dataRequest));
    }
  }

  reportStatus(interrupts: boolean): void {
    const { task } = this.drive;
    this.registers.set(port.TFD, (task.error << 8) | task.status);
    this.receive(Received.register, registerFis(task, interrupts));
  }

  receive(offset: number, fis: Uint8Array): void {
    if (!(this.registers.get(port.CMD) & port.Command.receiveFis) || !this.controller.pci.isBusMaster) return;
    this.board.memory.write(this.registers.get(port.FB) + offset, fis);
  }

  raise(causes: number): void {
    this.registers.set(port.IS, this.registers.get(port.IS) | causes);
    this.controller.updateInterrupt();
  }

  private plugged(): void {
    this.resetLink();
    this.registers.set(port.SERR, port.Diagnostic.exchanged | port.Diagnostic.phyChange);
    this.raise(0);
  }
}

export const sata = deviceType(
  { dvdrom: { kind: "integer", minimum: 0, maximum: 1, default: 0 } },
  (board, { dvdrom }) => new AhciPort(board, sataPorts.take(board), dvdrom === 1),
);
