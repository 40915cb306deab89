// The control API of a lab that stays up. Every message is JSON, with bytes in base64 and times in nanoseconds.
import { impairmentShape, type LabStatus } from "@simlab/mediator";
import { z } from "zod";
import { command } from "../file/values.ts";

const nothing = z.strictObject({});
const machine = z.string();
const data = z.strictObject({ kind: z.literal("data"), bytes: z.base64() });
const end = z.strictObject({ kind: z.literal("end") });

/** What a client may send: each method's parameters, and its input while the call lasts. */
export const REQUESTS = {
  status: { params: nothing },
  /** Sends the status now and whenever anything but the time changes. */
  follow: { params: nothing },
  network: { params: nothing },
  exec: {
    params: z.strictObject({ machine, command }),
    input: z.union([data, end, z.strictObject({ kind: z.literal("interrupt") })]),
  },
  /** After `end` the call lasts until the console falls silent. */
  console: { params: z.strictObject({ machine }), input: z.union([data, end]) },
  /** One line for the machine's automation shell. */
  command: { params: z.strictObject({ machine, line: z.string() }) },
  restart: { params: z.strictObject({ machine }) },
  /** Impairments are written as in a lab file. */
  link: { params: z.strictObject({ link: z.string(), state: z.enum(["up", "down"]).optional(), ...impairmentShape }) },
  capture: { params: z.strictObject({ domain: z.string(), filter: z.string().optional() }) },
  pause: { params: nothing },
  resume: { params: nothing },
  /** Armed for as long as the call lasts. `resume` lets a paused lab go once it is armed. */
  break: { params: z.strictObject({ filter: z.string(), resume: z.boolean().optional() }) },
  save: { params: z.strictObject({ file: z.string().startsWith("/", "expected an absolute path") }) },
  down: { params: nothing },
} satisfies Record<string, { params: z.ZodType; input?: z.ZodType }>;

export interface MachineState {
  name: string;
  /** Its shell can make it `stopped`. `off` and `crashed` machines can be restarted. A `dead` one has lost its node. */
  state: "starting" | "running" | "stopped" | "off" | "crashed" | "dead";
  pid?: number;
  /** Why it is crashed or dead. */
  error?: string;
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

/** What a lab sends: each method's output while the call lasts, and its result. */
export interface Answers {
  status: { result: LabState };
  follow: { output: LabState };
  network: { result: LabStatus };
  /** A client sends one piece of data after each `hungry`. */
  exec: { output: { kind: "stdout" | "stderr"; bytes: string } | { kind: "hungry" }; result: { exit: number } };
  /** The first output is the recent past. `lost` counts the bytes or frames that a slow client has just missed. */
  console: { output: { bytes: string; lost: number } };
  command: { result: { text: string } };
  restart: object;
  link: object;
  /** `epoch` is the date at time 0, in seconds since 1970. */
  capture: { output: { kind: "started"; epoch: number } | { kind: "frame"; frame: Frame; lost: number } };
  pause: { result: { time: number } };
  resume: { result: { time: number } };
  /** `exact` says that the frame has not been delivered yet. */
  break: { output: { kind: "armed"; paused: boolean }; result: { frame: Frame; exact: boolean } };
  save: object;
  down: object;
}

export type Method = keyof typeof REQUESTS;
export type Params<Name extends Method> = z.input<(typeof REQUESTS)[Name]["params"]>;
export type CheckedParams<Name extends Method> = z.output<(typeof REQUESTS)[Name]["params"]>;
export type Input<Name extends Method> = (typeof REQUESTS)[Name] extends { input: infer Schema }
  ? z.output<Schema>
  : never;
export type Output<Name extends Method> = Answers[Name] extends { output: infer Value } ? Value : never;
export type Result<Name extends Method> = Answers[Name] extends { result: infer Value } ? Value : null;

/** A connection carries one call: this, then inputs. Closing the connection cancels the call. */
export interface CallMessage {
  method: Method;
  params: unknown;
}

/** Any number of outputs, then a result or an error. `down` means that the lab was taken down on purpose. */
export type AnswerMessage =
  { output: unknown } | { result: unknown } | { error: string; kind: "invalid" | "failed" | "down" };
