/** All that the package exports. What is here keeps working in every later release. docs/api.md has examples. */

/** What a machine of your own and a machine in a lab can both do. */
export interface Guest {
  /** Runs a line of automation commands, and gives what it prints. Rejects with the cause. */
  command(line: string): Promise<string>;
  /** Types on the first serial port. */
  type(text: string | Uint8Array): void;
  /**
   * Waits for text on that port, and gives all from the end of the previous match to the end of this one.
   * Rejects after `timeout` simulated seconds. Default: 60.
   */
  waitFor(pattern: string | RegExp, options?: { timeout?: number }): Promise<string>;
}

/** A machine in this process. It is stopped, except during `waitFor` and after the command `shell.go` or `shell.ngo`. */
export interface Machine extends Guest {
  /** Hears the frames that the guest sends. While anyone listens, its cable is plugged in. Returns what ends that. */
  onFrame(listener: (frame: Uint8Array) => void): () => void;
  /** Gives the first adapter a frame, with no FCS. */
  sendFrame(frame: Uint8Array): void;
  close(): Promise<void>;
}

/** Each is like the flag of `simlab-node` with that name. */
export interface MachineOptions {
  /** `-f`: a built-in platform, a platform's file or a checkpoint. Default: pc. */
  bsd?: string;
  kernel?: string;
  initrd?: string;
  append?: string;
  disk?: string;
  cdrom?: string;
  floppy?: string;
  /** Such as "256M". */
  memory?: string;
  cpus?: number;
  mac?: string;
  /** `-m`: `[domain@]host[:port]`. */
  mediator?: string;
  /** `-l`: a folder of plug-ins and groups. */
  devices?: string;
  engine?: "jit" | "interpreter";
}

export function createMachine(options?: MachineOptions): Promise<Machine>;

/** The built-in Debian kernel and BusyBox image, which is made on first use. Pass it on to `createMachine`. */
export function linuxImage(): Promise<{ kernel: string; initrd: string; append: string }>;

export interface LabMachine extends Guest {
  /** Runs a shell command in the guest, with no input. */
  exec(command: string): Promise<{ exit: number; stdout: string; stderr: string }>;
}

export interface LabFrame {
  bytes: Uint8Array;
  /** The port at which it enters the domain, such as `server:eth0`. */
  from: string;
  /** In lab time. */
  seconds: number;
}

/** A lab that is up, as after `simlab up`. It ends with this process at the latest. */
export interface Lab {
  /** What `simlab exec` and the other commands call it. */
  readonly name: string;
  machine(name: string): LabMachine;
  /** Resolves, to what ends it, once `listener` hears a domain's frames. `filter` is in tcpdump's style. */
  onFrame(domain: string, listener: (frame: LabFrame) => void, options?: { filter?: string }): Promise<() => void>;
  /** Resolves when no process is left and the captures are complete. Rejects if the lab had failed. */
  close(): Promise<void>;
}

export interface LabOptions {
  /** Default: the lab's own. */
  name?: string;
  /** The folder for logs and captures. Default: out/NAME. */
  out?: string;
  seed?: number;
}

/** Resolves when every machine of the lab file is set up. The file's steps are not run. */
export function startLab(file: string, options?: LabOptions): Promise<Lab>;

/** The default export of a module in a folder given to `-l`. */
export interface DevicePlugIn {
  /** The `type` in BSD files: letters, digits and hyphens. */
  name: string;
  description?: string;
  /** Whole numbers. One without a default must be given. */
  settings?: Record<string, { minimum: number; maximum: number; default?: number }>;
  create(board: PlugInBoard, settings: Record<string, number>): PlugInDevice;
}

export interface PlugInBoard {
  /** The machine's time, in nanoseconds. */
  readonly now: number;
  /** Make timers in `create`, and list them in `fields`. */
  timer(expire: () => void): PlugInTimer;
  output(): PlugInOutput;
  input(changed: (level: boolean) => void): PlugInInput;
  /** DMA, by physical address. */
  readMemory(address: number, target: Uint8Array): void;
  writeMemory(address: number, source: Uint8Array): void;
}

export interface PlugInTimer {
  after(nanoseconds: number): void;
  cancel(): void;
}

export interface PlugInOutput {
  set(level: boolean): void;
}

export interface PlugInInput {
  readonly level: boolean;
}

/** Offsets count from `base`, and sizes are in bytes. */
export interface PlugInRegion {
  base: number;
  length: number;
  read(offset: number, size: 1 | 2 | 4): number;
  write(offset: number, size: 1 | 2 | 4, value: number): void;
}

export interface PlugInDevice {
  /** All state that a guest could notice. Checkpoints save it, and restore it in place. */
  fields?: Record<string, number | boolean | string | Uint8Array | PlugInTimer>;
  ports?: PlugInRegion[];
  /** Above RAM and below 4 GiB. */
  mappedRegisters?: PlugInRegion[];
  inputs?: Record<string, PlugInInput>;
  outputs?: Record<string, PlugInOutput>;
  /** What `run` returns is printed. */
  commands?: Record<string, { parameters?: string[]; summary?: string; run(...values: string[]): unknown }>;
  /** At power-on and at every reset. */
  reset?(): void;
}
