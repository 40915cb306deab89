import {
  adapterName,
  type EthernetPort,
  InputError,
  type Machine,
  type PowerEvent,
  type SerialPort,
} from "@simlab/machine";
import { buildMachine, openSavedMachine, restoreMachine } from "./build-machine.ts";
import type {
  Cue,
  LockstepSeat,
  MachineDescription,
  NicDescription,
  NodeStatus,
  PauseCause,
  SavedOrigin,
  SerialPortNumber,
} from "./control/protocol.ts";
import { LinkClient } from "./link/link-client.ts";
import { LockstepLink } from "./link/lockstep-link.ts";
import { wakingPort } from "./link/waking-port.ts";
import { bootAlone } from "./run/boot-alone.ts";
import type { Pacing } from "./run/pacing.ts";
import { Runner } from "./run/runner.ts";
import { SerialOutput } from "./run/serial-output.ts";

const SERIAL_PORTS = [1, 2] as const;

/** Called between instructions, in the order in which things happened on each port. */
export interface SimulationListener {
  serial(port: SerialPortNumber, bytes: Uint8Array, time: number): void;
  /** A reset that halts the machine is followed by nothing more. */
  power(event: PowerEvent, time: number): void;
  /** The machine boots anew. */
  poweredOn?(time: number): void;
  /** A command or a debugger has stopped the machine, or let it go on. */
  paused?(isPaused: boolean, cause: PauseCause): void;
  /** Something that the user should know about a link. */
  notice(message: string): void;
}

/** A machine with its cables and its run loop: what both the command line and a launcher drive. */
export class Simulation {
  readonly machine: Machine;
  /** Replaced by whatever can pause the machine. */
  pauseCause = (): PauseCause => ({ reason: "", servesGdb: false });
  private wasPaused = false;
  private readonly runner: Runner;
  private readonly links: LinkClient[];
  private readonly lockstep: LockstepLink | undefined;
  private readonly serialPorts: { number: SerialPortNumber; port: SerialPort; output: SerialOutput }[];
  private wasCued = false;

  /** Builds the machine and loads its kernel, or restores it. */
  constructor(
    description: MachineDescription,
    pacing: Pacing,
    private readonly listener: SimulationListener,
    from?: SavedOrigin,
  ) {
    const onPowerEvent = (event: PowerEvent): void => {
      this.flush();
      listener.power(event, machine.now);
      this.lockstep?.flag();
    };
    const saved = from && openSavedMachine(from.file, from.within);
    const machine = saved ? restoreMachine(saved, description, onPowerEvent) : buildMachine(description, onPowerEvent);
    this.machine = machine;
    this.runner = new Runner(machine, pacing, () => this.flush());
    this.serialPorts = SERIAL_PORTS.flatMap((number) => {
      const port = machine.device(`com${number}`)?.serial;
      return port ? { number, port, output: new SerialOutput(port, machine.clock, () => this.cue()) } : [];
    });
    this.links = (description.nics ?? []).flatMap(({ mediator, name }, index) => {
      const adapter = machine.device(adapterName(index))?.ethernet;
      return adapter && mediator !== undefined ? this.plugIn(adapter, mediator, name) : [];
    });
    this.lockstep = description.lockstep && this.takeSeat(description.lockstep, description.nics ?? []);
    if (!saved) machine.powerOn();
    machine.onPowerOn = () => {
      this.flush();
      listener.poweredOn?.(machine.now);
    };
  }

  /** Only before `connect`. */
  async bootAlone(cues: readonly Cue[], limit: number): Promise<void> {
    this.setCues(cues);
    await bootAlone(
      this.machine,
      limit,
      () => this.wasCued,
      () => this.flush(),
    );
    this.setCues([]);
  }

  /** Rejects if a mediator cannot be joined at the first attempt. The links go on trying until `stop`. */
  async connect(): Promise<void> {
    await Promise.all(this.links.map((link) => link.connect()));
    await this.lockstep?.join();
  }

  start(): void {
    if (!this.lockstep) this.runner.start();
  }

  /** To be called when the machine may have been paused. */
  notePause(): void {
    const { paused } = this.machine;
    if (paused !== this.wasPaused) this.listener.paused?.(paused, this.pauseCause());
    this.wasPaused = paused;
  }

  /** The machine is no longer paused. */
  wake(): void {
    this.notePause();
    this.runner.resume();
    setImmediate(() => this.lockstep?.work());
  }

  /** Until the next `start`. The links stay. */
  freeze(): void {
    this.runner.stop();
  }

  stop(): void {
    this.runner.stop();
    for (const link of this.links) link.close();
    this.lockstep?.close();
  }

  powerCycle(): void {
    this.runner.touch();
    for (const { port } of this.serialPorts) port.discardBacklog();
    this.machine.powerOn();
  }

  status(): NodeStatus {
    this.runner.touch();
    return { time: this.machine.now, instructions: this.machine.processor.instructions };
  }

  alarm(time: number, ring: () => void): void {
    this.runner.alarm(time, ring);
  }

  write(number: SerialPortNumber, bytes: Uint8Array): void {
    this.runner.touch();
    this.serialPort(number).write(bytes);
  }

  setCues(cues: readonly Cue[]): void {
    for (const { number, output } of this.serialPorts) {
      output.cues = cues.filter(({ port }) => port === number).map(({ bytes }) => bytes);
    }
  }

  serialPort(number: SerialPortNumber): SerialPort {
    const found = this.serialPorts.find((candidate) => candidate.number === number);
    if (!found) throw new InputError(`The platform has no serial port named com${number}.`);
    return found.port;
  }

  private cue(): void {
    this.wasCued = true;
    this.lockstep?.flag();
  }

  private flush(): boolean {
    let any = false;
    for (const { number, output } of this.serialPorts) {
      const bytes = output.take();
      if (bytes) this.listener.serial(number, bytes, output.time);
      any ||= bytes !== undefined;
    }
    return any;
  }

  private takeSeat(seat: LockstepSeat, nics: readonly NicDescription[]): LockstepLink {
    const adapters = nics.flatMap(({ name }, index) => {
      const port = this.machine.device(adapterName(index))?.ethernet;
      return port && name !== undefined ? { port, name } : [];
    });
    return new LockstepLink(this.machine, {
      ...seat,
      adapters,
      beforeReport: () => this.flush(),
      onLost: (cause) => this.listener.notice(cause.message),
    });
  }

  private plugIn(adapter: EthernetPort, connect: string, name: string | undefined): LinkClient {
    const waking = wakingPort(adapter, () => this.runner.touch());
    return new LinkClient(waking, { connect, name }).on("notice", (message) => this.listener.notice(message));
  }
}
