import { createHash } from "node:crypto";
import { macBytes } from "@simlab/wire";
import { onTestFinished } from "vitest";
import { LockstepLink } from "../../../packages/node/src/link/lockstep-link.ts";
import { macOf } from "./adapter.ts";

/**
 * A stand-in for a machine, which is idle between its timers unless `busy` is set. `script.timer` and `script.frame`
 * are its guest. All that it has seen goes into `state.digest`, and `state` is all that a checkpoint needs.
 */
export class ScriptedMachine {
  on = true;
  busy = false;
  cables = [];
  state = { now: 0, nextEvent: Infinity, digest: "", received: 0 };

  constructor(name, numbers, script = {}) {
    Object.assign(this, { name, numbers, script });
    this.state.digest = name;
    this.state.nextEvent = script.start ?? Infinity;
  }

  get now() {
    return this.state.now;
  }
  get idle() {
    return !this.busy;
  }
  get clock() {
    return this.state;
  }

  runUntil(time) {
    const { state } = this;
    if (time < state.now) throw new Error(`${this.name} was sent back from ${state.now} to ${time}`);
    while (this.on && state.nextEvent <= time) {
      state.now = Math.max(state.now, state.nextEvent);
      state.nextEvent = Infinity;
      this.note("timer");
      this.script.timer(this);
    }
    if (this.on) state.now = time;
  }

  note(...facts) {
    const hash = createHash("sha256").update(`${this.state.digest} ${this.now}`);
    for (const fact of facts) hash.update(fact);
    this.state.digest = hash.digest("hex");
  }

  /** A number below `bound` that depends on everything that the machine has seen, and when. */
  pick(bound) {
    this.note("pick");
    return Number.parseInt(this.state.digest.slice(0, 8), 16) % bound;
  }

  send(frame, adapter = 0) {
    this.cables[adapter].send(frame, this.now);
  }

  async join(client, mediator = client.location) {
    const adapters = this.numbers.map((number, index) => ({
      name: `link${number}`,
      port: {
        mac: macBytes(macOf(number)),
        attach: (cable) => {
          this.cables[index] = cable;
        },
        setCarrier: (present) => this.script.carrier?.(this, present),
        receive: (frame) => {
          this.state.received++;
          this.note(String(index), frame);
          this.script.frame?.(this, frame, index);
          return true;
        },
      },
    }));
    const onLost = (cause) => {
      this.lost = cause.message;
    };
    this.link = new LockstepLink(this, { mediator, lab: client.lab, node: this.name, adapters, onLost });
    onTestFinished(() => this.link.close());
    await this.link.join();
    return this;
  }
}
