// What a machine's front panel shows. Counts are totals since the machine was built, and numbers in text are hex.

export interface Statistics {
  /** The machine's time, in nanoseconds, and how much of it was spent on instructions. */
  time: number;
  instructions: number;
  translations: number;
  invalidations: number;
  exceptions: number;
  interrupts: number;
  portAccesses: number;
  mmioAccesses: number;
  /** Bytes, over all drives. */
  diskRead: number;
  diskWritten: number;
  /** The latest, oldest first. Absent if nothing listens at port 80. */
  postCodes?: string[];
}

export type ScreenView =
  | { kind: "none" | "unchanged" }
  /** `png` is in base64, and `text` has the rows of a text mode. */
  | { kind: "picture"; signature: string; width: number; height: number; png: string; text?: string[] };

export interface DeviceView {
  name: string;
  type: string;
  settings: Record<string, number>;
  connections: { pin: string; direction: "in" | "out"; device: string; devicePin: string }[];
  pci?: {
    /** Such as 00:03.0. */
    address: string;
    /** Whether the guest can find it. */
    isPresent: boolean;
    config: number[];
    bars: { number: number; space: "ports" | "memory"; base: number; length: number }[];
  };
}

export interface ProcessorView {
  cpu: number;
  cpus: number;
  codeSize: 16 | 32 | 64;
  isHalted: boolean;
  /** As the debugger's `r` and `debug.regDump` show them. */
  registers: string;
  allRegisters: string;
  /** The linear address of the next instruction. */
  next: string;
  code: { address: string; bytes: string; text: string; symbol?: string; target?: string }[] | { error: string };
  /** Null is what is neither RAM nor ROM. Devices are never read. */
  memory: { address: string; bytes: (number | null)[] } | { error: string };
  /** `address` is that of a breakpoint on execution. */
  breakpoints: { number: number; description: string; enabled: boolean; hits: number; address?: string }[];
  /** Why the machine last stopped. */
  reason: string;
}
