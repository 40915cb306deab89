import { EventEmitter } from "node:events";
import { formatMac } from "@simlab/wire";
import { Failure, messageOf } from "../errors.ts";
import type { RunningMachine, Trouble } from "../run/machine.ts";
import { setUp } from "../run/machine-setup.ts";
import { requireImage, restartMachine } from "../run/restart.ts";
import type { RunningLab } from "../run/running-lab.ts";
import type { MachineState } from "./api.ts";

type State = MachineState["state"];
type Phase = Exclude<State, "stopped">;

const DESCRIPTIONS: Record<State, string> = {
  starting: "is restarting",
  running: "is running",
  stopped: 'is stopped. "shell.ngo" in its shell lets it go on.',
  off: "is off",
  crashed: "has crashed",
  dead: "is gone",
};

/** A machine of a lab that stays up. What would end a `run` ends only this machine, and a reboot is just a reboot. */
export class LiveMachine extends EventEmitter<{ change: []; guestGone: [] }> {
  private phase: Phase;
  private error: string | undefined;

  constructor(
    readonly running: RunningMachine,
    private readonly lab: RunningLab,
    private readonly report: (message: string) => void,
  ) {
    super();
    this.setMaxListeners(0);
    this.phase = running.isOff ? "off" : "running";
    running.onTrouble = (trouble, failure) => this.troubled(trouble, failure);
    running.node.on("powerOff", () => this.phase === "running" && this.become("off"));
    running.node.on("paused", () => this.emit("change"));
    // Firmware reboots by itself, and so does a machine at its shell's word.
    const setUpAgain = (): unknown => this.phase !== "starting" && this.boot(() => setUp(lab, [running]));
    running.node.on("powerOn", setUpAgain);
    if (running.isFresh && !running.isOff) setUpAgain();
  }

  get state(): State {
    return this.running.node.isPaused ? "stopped" : this.phase;
  }

  get status(): MachineState {
    const { definition, node } = this.running;
    const nics = definition.nics.map(({ link, domain, mac, addresses, dhcp }) => ({
      link,
      domain,
      mac: formatMac(mac),
      addresses: addresses.map(({ address, length }) => `${address}/${length}`),
      dhcp,
    }));
    const { state, error } = this;
    return { name: definition.name, state, pid: state === "dead" ? undefined : node.pid, error, nics };
  }

  /** Says what state the machine is in, to a caller who needs another. */
  get refusal(): Failure {
    return new Failure(this.error ?? `machine "${this.running.definition.name}" ${DESCRIPTIONS[this.state]}`);
  }

  async restart(): Promise<void> {
    if (!["running", "off", "crashed"].includes(this.state)) throw this.refusal;
    // A machine that could not boot again is better left as it is.
    requireImage(this.running);
    await this.boot(() => restartMachine(this.lab, this.running));
    if (this.lab.supervisor.failure) throw this.lab.supervisor.failure;
    if (this.error !== undefined) throw this.refusal;
  }

  /** Its outcome shows in the machine's state. */
  private async boot(bringUp: () => Promise<void>): Promise<void> {
    this.become("starting");
    const error = await bringUp().then(() => undefined, messageOf);
    // A boot that the lab's end cut short is no crash.
    if (this.phase !== "starting" || this.lab.supervisor.failure) return;
    if (error !== undefined) this.become("crashed", error);
    else this.become(this.running.isOff ? "off" : "running");
  }

  private troubled(trouble: Trouble, { message }: Failure): void {
    if (this.phase === "dead") return;
    if (trouble === "reset" && this.phase === "running") void this.boot(() => restartMachine(this.lab, this.running));
    else this.become(trouble === "lost" ? "dead" : "crashed", message);
  }

  private become(phase: Phase, error?: string): void {
    this.phase = phase;
    this.error = error;
    this.report(this.refusal.message);
    if (phase !== "running") this.emit("guestGone");
    this.emit("change");
  }
}
