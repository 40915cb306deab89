// The part of the control API that concerns one machine. A lab serves it for each of its own, and a node for itself.
import { z } from "zod";
import type { ServedCall } from "../control/call-session.ts";
import type { DeviceView, ProcessorView, ScreenView, Statistics } from "./views.ts";

const LONGEST_MOVE = 32_767;
const MOST_EVENTS = 1024;
const CONSOLE_BACKLOG_BYTES = 1 << 20;

const machine = z.string();
const distance = z.int().min(-LONGEST_MOVE).max(LONGEST_MOVE);
const inputEvent = z.discriminatedUnion("kind", [
  /** Scan codes of set 1. */
  z.strictObject({ kind: z.literal("keys"), codes: z.array(z.int().min(0).max(0xff)).min(1).max(MOST_EVENTS) }),
  z.strictObject({ kind: z.literal("move"), right: distance, down: distance }),
  z.strictObject({ kind: z.literal("button"), button: z.enum(["Left", "Middle", "Right"]), isDown: z.boolean() }),
]);

export const dataInput = z.strictObject({ kind: z.literal("data"), bytes: z.base64() });
export const endInput = z.strictObject({ kind: z.literal("end") });

/** The node answers these between two instructions. All but `input` leave no trace that a guest could notice. */
const PANEL_REQUESTS = {
  statistics: { params: z.strictObject({ machine }) },
  devices: { params: z.strictObject({ machine }) },
  /** `known` is the signature of the picture that the client has. */
  screen: { params: z.strictObject({ machine, known: z.string().optional() }) },
  /** `code` and `memory` are addresses as the debugger takes them. Default: the next instruction and the stack. */
  processor: { params: z.strictObject({ machine, code: z.string().optional(), memory: z.string().optional() }) },
  /** For the PS/2 keyboard and mouse. */
  input: { params: z.strictObject({ machine, events: z.array(inputEvent).max(MOST_EVENTS) }) },
};

export interface PanelAnswers {
  statistics: { result: Statistics };
  devices: { result: DeviceView[] };
  screen: { result: ScreenView };
  processor: { result: ProcessorView };
  input: { result: null };
}

export type PanelMethod = keyof PanelAnswers;
export type PanelParams<Name extends PanelMethod> = z.output<(typeof PANEL_REQUESTS)[Name]["params"]>;
export type PanelResult<Name extends PanelMethod> = PanelAnswers[Name]["result"];
export type AskPanel = <Name extends PanelMethod>(
  method: Name,
  params: PanelParams<Name>,
) => Promise<PanelResult<Name>>;

export const MACHINE_REQUESTS = {
  ...PANEL_REQUESTS,
  /** After `end` the call lasts until the console falls silent. */
  console: { params: z.strictObject({ machine }), input: z.union([dataInput, endInput]) },
  /** One line for the machine's automation shell. */
  command: { params: z.strictObject({ machine, line: z.string() }) },
  restart: { params: z.strictObject({ machine }) },
  clock: { params: z.strictObject({}) },
};

export interface MachineAnswers extends PanelAnswers {
  /** The first output is the recent past. `lost` counts the bytes that a slow client has just missed. */
  console: { output: { bytes: string; lost: number } };
  command: { result: { text: string } };
  restart: object;
  /** Simulated time, and the host's since it began. */
  clock: { result: { time: number; hostTime: number } };
}

export interface MachineSummary {
  name: string;
  /** Its shell can make it `stopped`. `off` and `crashed` machines can be restarted. A `dead` one has lost its node. */
  state: "starting" | "running" | "stopped" | "off" | "crashed" | "dead";
  /** Why it is crashed or dead. */
  error?: string;
}

/** What `follow` sends on a node of its own, where a lab sends its state. It has no machine while none is open. */
export interface NodeState {
  node: MachineSummary | null;
}

/** Passes a console's output on. A client that is far behind misses some, and never slows the machine. */
export function consoleSender(
  call: Pick<ServedCall<never, MachineAnswers["console"]["output"]>, "peer" | "send">,
): (bytes: Uint8Array) => void {
  let lost = 0;
  return (bytes) => {
    const isBehind = call.peer.backlog > CONSOLE_BACKLOG_BYTES;
    if (!isBehind) call.send({ bytes: Buffer.from(bytes).toString("base64"), lost });
    lost = isBehind ? lost + bytes.length : 0;
  };
}

/** The handlers of the panel's methods. */
export function panelHandlers(ask: AskPanel) {
  const handler =
    <Name extends PanelMethod>(method: Name) =>
    (params: PanelParams<Name>) =>
      ask(method, params);
  return {
    statistics: handler("statistics"),
    devices: handler("devices"),
    screen: handler("screen"),
    processor: handler("processor"),
    input: handler("input"),
  };
}
