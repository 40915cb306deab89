import { EventEmitter } from "node:events";
import { formatMac } from "@simlab/wire";
import { Failure, messageOf } from "../errors.ts";
import type { RunningMachine, Trouble } from "../run/machine.ts";
import { restartMachine } from "../run/restart.ts";
import type { RunningLab } from "../run/running-lab.ts";
import type { MachineState } from "./api.ts";

type State = MachineState["state"];

const DESCRIPTIONS: Record<State, string> = {
  starting: "is restarting",
  running: "is running",
  off: "is off",
  crashed: "has crashed",
  dead: "is gone",
};

/** A machine of a lab that stays up. What would end a `run` ends only this machine, and a reboot is just a reboot. */
export class LiveMachine extends EventEmitter<{ change: [] }> {
  state: State;
  private error: string | undefined;

  constructor(
    readonly running: RunningMachine,
    private readonly lab: RunningLab,
    private readonly report: (message: string) => void,
  ) {
    super();
    this.setMaxListeners(0);
    this.state = running.isOff ? "off" : "running";
    running.onTrouble = (trouble, failure) => this.troubled(trouble, failure);
    running.node.on("powerOff", () => this.state === "running" && this.become("off"));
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
    if (this.state === "dead" || this.state === "starting") throw this.refusal;
    this.become("starting");
    try {
      await restartMachine(this.lab, this.running);
      if (this.status.state === "starting") this.become("running");
    } catch (error) {
      if (this.status.state === "starting") this.become("crashed", messageOf(error));
    }
    if (this.state !== "running") throw this.refusal;
  }

  private troubled(trouble: Trouble, { message }: Failure): void {
    if (this.state === "dead") return;
    if (trouble === "reset" && this.state === "running") {
      // Its outcome shows in the machine's state.
      this.restart().catch(() => {});
    } else {
      this.become(trouble === "lost" ? "dead" : "crashed", message);
    }
  }

  private become(state: State, error?: string): void {
    this.state = state;
    this.error = error;
    this.report(this.refusal.message);
    this.emit("change");
  }
}
