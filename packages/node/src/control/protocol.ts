/** What a launcher and its nodes say to each other. Times are the machine's, in nanoseconds since power-on. */
import type { Firmware, PowerEvent, SaveOptions } from "@simlab/machine";
import type { PanelMethod, PanelParams } from "../panel/api.ts";

export interface NicDescription {
  /** Such as FA:CD:21:00:00:01. */
  readonly mac: string;
  /** `[domain@]host[:port]`. Without one the cable is unplugged. */
  readonly mediator?: string;
  /** What the mediator calls this port, such as `server:eth0`. */
  readonly name?: string;
}

/** The image in each of the platform's drives. Every one has a journal, so that its file stays as it is. */
export interface Media {
  /** The primary IDE master. */
  readonly disk?: string;
  /** The secondary IDE master. */
  readonly cdrom?: string;
  readonly sata?: string;
  readonly floppy?: string;
  /** An image, or a folder whose files are copied onto the drive. */
  readonly jumpdrive?: string;
}

export interface MachineDescription {
  /** A name from bsd/, or a path. Default: pc. */
  readonly bsd?: string;
  /** Bytes of RAM. Default: the platform's. */
  readonly memory?: number;
  /** 1 to 16. Default: 1. */
  readonly cpus?: number;
  /** The path of a bzImage or an ELF vmlinux, or of a Multiboot kernel. */
  readonly kernel?: string;
  /** With this the machine starts from the reset vector, and a kernel is entered once the firmware is done. */
  readonly firmware?: Firmware;
  readonly initrd?: string;
  readonly append?: string;
  readonly media?: Media;
  /** Folders in which to look for images that have relative names. */
  readonly imagePath?: readonly string[];
  readonly engine?: "jit" | "interpreter";
  /** The entropy that the kernel is given at boot derives from this. */
  readonly seed?: number | string;
  /** What the real-time clock shows at power-on, in seconds since 1970 UTC. */
  readonly rtcStart?: number;
  /** In the order in which the guest finds them. */
  readonly nics?: readonly NicDescription[];
  /** What a reset by the guest does: boot the kernel again (the default), or halt as on power-off. */
  readonly onReset?: "reboot" | "halt";
  /** With this the machine runs only as its lab's clock allows, and each adapter takes the link of its `name`. */
  readonly lockstep?: LockstepSeat;
}

/** A machine's place in a lab that runs in lockstep. */
export interface LockstepSeat {
  /** `host:port`. */
  readonly mediator: string;
  readonly lab: string;
  readonly node: string;
}

/** A saved BSD, or with `within` a machine that is nested in another checkpoint. */
export interface SavedOrigin {
  readonly file: string;
  readonly within?: readonly string[];
}

/** Up to 64 bytes of output, on whose last byte the node asks for its lab to be held. */
export interface Cue {
  readonly port: SerialPortNumber;
  readonly bytes: Uint8Array;
}

/** COM1 and COM2. */
export type SerialPortNumber = 1 | 2;

export interface PauseCause {
  /** Such as a breakpoint. Empty if the machine was simply told to stop. */
  readonly reason: string;
  /** Whether gdb is connected, or could connect. */
  readonly servesGdb: boolean;
}

export interface NodeStatus {
  readonly time: number;
  readonly instructions: number;
  readonly output?: string;
  readonly view?: unknown;
}

/** Each is answered with the node's status. */
export type NodeRequest =
  /** Builds or restores the machine, and leaves it still and unplugged. If this fails, it may be asked again. */
  | { readonly kind: "load"; readonly machine: MachineDescription; readonly from?: SavedOrigin }
  /** Runs the unplugged machine until soon after the first of these cues, or to the time `limit`. */
  | { readonly kind: "bootAlone"; readonly cues: readonly Cue[]; readonly limit: number }
  /** Connects the links and sets the machine running. Its adapters first take these addresses, if any are given. */
  | { readonly kind: "plugIn"; readonly macs?: readonly string[] }
  /** `load` and `plugIn` in one. */
  | { readonly kind: "start"; readonly machine: MachineDescription }
  | { readonly kind: "save"; readonly file: string; readonly options: SaveOptions }
  | { readonly kind: "write"; readonly port: SerialPortNumber; readonly bytes: Uint8Array }
  | { readonly kind: "status" }
  /** Boots the machine anew, whether it is on or off. Serial input that the guest has not taken is dropped. */
  | { readonly kind: "powerCycle" }
  /** In lockstep: replaces the cues. A reset or power-off always asks for a hold. */
  | { readonly kind: "cues"; readonly cues: readonly Cue[] }
  /** Outside lockstep: keeps the machine still, and lets it go on. */
  | { readonly kind: "freeze" | "thaw" }
  /** Answered when the machine's time reaches `time`, or sooner if the machine goes off. */
  | { readonly kind: "alarm"; readonly time: number }
  /** Runs a line of automation commands, and is answered when that ends. The status then has its `output`. */
  | { readonly kind: "command"; readonly line: string }
  /** A method of the machine's panel. The status then has its result as `view`. */
  | { readonly kind: "panel"; readonly method: PanelMethod; readonly params: PanelParams<PanelMethod> }
  /** The node exits after answering. */
  | { readonly kind: "stop" };

export interface LauncherMessage {
  readonly id: number;
  readonly request: NodeRequest;
}

export type NodeMessage =
  | { readonly kind: "reply"; readonly id: number; readonly status: NodeStatus }
  | { readonly kind: "paused"; readonly isPaused: boolean; readonly cause: PauseCause }
  | { readonly kind: "failure"; readonly id: number; readonly message: string }
  /** `time` is when the guest sent the last of these bytes. */
  | { readonly kind: "serial"; readonly port: SerialPortNumber; readonly bytes: Uint8Array; readonly time: number }
  | { readonly kind: PowerEvent | "powerOn"; readonly time: number };

/** The argument that makes `simlab-node` take its orders from its parent's IPC channel. */
export const CONTROLLED_FLAG = "--controlled";
