// The control API of a lab that stays up. Every message is JSON, with bytes in base64 and times in nanoseconds.
import { impairmentShape, type LabStatus } from "@simlab/mediator";
import {
  dataInput,
  endInput,
  type InputOf,
  MACHINE_REQUESTS,
  type MachineAnswers,
  type MachineSummary,
  type OutputOf,
  type RequestTable,
  type ResultOf,
} from "@simlab/node";
import { z } from "zod";
import { command } from "../file/values.ts";
import type { StepReport } from "../run/report.ts";

export type { AnswerMessage, DeviceView, MachineSummary, NodeState, ProcessorView, Statistics } from "@simlab/node";

const nothing = z.strictObject({});
const machine = z.string();

/** What a client may send: each method's parameters, and its input while the call lasts. */
export const REQUESTS = {
  ...MACHINE_REQUESTS,
  status: { params: nothing },
  /** Sends the status now and whenever anything but the time changes. */
  follow: { params: nothing },
  outline: { params: nothing },
  network: { params: nothing },
  exec: {
    params: z.strictObject({ machine, command }),
    input: z.union([dataInput, endInput, z.strictObject({ kind: z.literal("interrupt") })]),
  },
  /** Impairments are written as in a lab file. */
  link: { params: z.strictObject({ link: z.string(), state: z.enum(["up", "down"]).optional(), ...impairmentShape }) },
  capture: { params: z.strictObject({ domain: z.string(), filter: z.string().optional() }) },
  /** All frames, or in a flood a sample that favours those which match the filter. An input replaces the filter. */
  packets: {
    params: z.strictObject({ domain: z.string(), filter: z.string().optional() }),
    input: z.strictObject({ filter: z.string() }),
  },
  pause: { params: nothing },
  resume: { params: nothing },
  /** Armed for as long as the call lasts. `resume` lets a paused lab go once it is armed. */
  break: { params: z.strictObject({ filter: z.string(), resume: z.boolean().optional() }) },
  save: { params: z.strictObject({ file: z.string().startsWith("/", "expected an absolute path") }) },
  /** Sends the lab's steps now and whenever one changes. */
  steps: { params: nothing },
  /** Returns once they have begun. Default: all. */
  runSteps: { params: z.strictObject({ first: z.int().min(0).optional(), count: z.int().min(1).optional() }) },
  stopSteps: { params: nothing },
  /** Serves the page there, unless it is served already. */
  web: { params: z.strictObject({ host: z.string().min(1), port: z.int().min(0).max(0xffff) }) },
  down: { params: nothing },
} satisfies RequestTable;

export interface MachineState extends MachineSummary {
  pid?: number;
  nics: { link: string; domain: string; mac: string; addresses: string[]; dhcp: boolean }[];
}

export interface Frame {
  domain: string;
  /** The port at which it enters the domain. */
  from: string;
  time: number;
  bytes: string;
}

export interface LabState {
  name: string;
  state: "starting" | "running" | "paused" | "stopping";
  /** Whether all machines share one clock, so that the lab freezes at one instant. */
  lockstep: boolean;
  time: number;
  /** The frame that a break has paused the lab at. */
  brokeAt?: Frame;
  machines: MachineState[];
  domains: string[];
}

export interface DomainOutline {
  name: string;
  mtu?: number;
  broadcast: "allow" | "block";
  gateway?: { ip: string; services: string[]; forward: string[] };
  uplink?: { kind: "tap" | "snoop"; adapter: string };
}

/** What never changes while the lab is up. */
export interface Outline {
  seed: number;
  outputFolder: string;
  domains: DomainOutline[];
}

/** `number` counts the domain's frames from the start of the call, those left out included. */
export type Packet = Omit<Frame, "domain"> & { number: number };

/** A step that has passed or failed has what a report says of it, but only the end of a long output. */
export interface StepState extends Partial<Pick<StepReport, "exit" | "output" | "error" | "seconds" | "labSeconds">> {
  title: string;
  machine?: string;
  state: "idle" | "queued" | "running" | "passed" | "failed";
}

/** What a lab sends: each method's output while the call lasts, and its result. */
export interface Answers extends MachineAnswers {
  status: { result: LabState };
  follow: { output: LabState };
  outline: { result: Outline };
  network: { result: LabStatus };
  /** A client sends one piece of data after each `hungry`. */
  exec: { output: { kind: "stdout" | "stderr"; bytes: string } | { kind: "hungry" }; result: { exit: number } };
  link: object;
  /** `epoch` is the date at time 0, in seconds since 1970. `lost` counts the frames that a slow client has missed. */
  capture: { output: { kind: "started"; epoch: number } | { kind: "frame"; frame: Frame; lost: number } };
  /** `seen` is the number of the latest frame. */
  packets: { output: { epoch: number; seen: number; packets: Packet[] } };
  pause: { result: { time: number } };
  resume: { result: { time: number } };
  /** `exact` says that the frame has not been delivered yet. */
  break: { output: { kind: "armed"; paused: boolean }; result: { frame: Frame; exact: boolean } };
  save: object;
  steps: { output: StepState[] };
  runSteps: object;
  stopSteps: object;
  web: { result: { url: string; warning?: string } };
  down: object;
}

export type Method = keyof typeof REQUESTS;
export type Params<Name extends Method> = z.input<(typeof REQUESTS)[Name]["params"]>;
export type CheckedParams<Name extends Method> = z.output<(typeof REQUESTS)[Name]["params"]>;
export type Input<Name extends Method> = InputOf<(typeof REQUESTS)[Name]>;
export type Output<Name extends Method> = OutputOf<Answers[Name]>;
export type Result<Name extends Method> = ResultOf<Answers[Name]>;

/** A connection carries one call: this, then inputs. Closing the connection cancels the call. */
export interface CallMessage {
  method: Method;
  params: unknown;
}
