import {
  compileFilter,
  LINK_VERSION,
  LinkError,
  MAX_LAUNCHER_BODY_LENGTH,
  type Message,
  MessageType,
  type Welcome,
} from "@simlab/wire";
import type { Lab } from "../lab.ts";
import { Limits } from "../limits.ts";
import type { Coordinator } from "../lockstep/coordinator.ts";
import type { NativeConnection, Session } from "../server/native.ts";
import type { Methods, Notice } from "./messages.ts";
import { type CheckedPlan, type CheckedRequest, check, requestSchema } from "./schemas.ts";

const MAX_NAME_BYTES = 0xff;

/** A launcher's connection. Its lab lasts exactly as long. */
export class LauncherSession implements Session {
  private lab: Lab | undefined;
  /** Requests begin in the order in which they came, and none before the lab is set up. */
  private setUp: Promise<unknown> = Promise.resolve();
  private configured = false;
  private readonly watches = new Map<number, () => void>();
  private warnedOfBacklog = false;

  constructor(
    private readonly connection: NativeConnection,
    private readonly id: string,
  ) {
    connection.outbox.json(MessageType.welcome, { version: LINK_VERSION, ports: [], warnings: [] } satisfies Welcome);
  }

  handle(message: Message): void {
    if (message.type !== MessageType.request) return;
    const { outbox } = this.connection;
    if (outbox.backlog > Limits.launcherBacklogBytes + MAX_LAUNCHER_BODY_LENGTH)
      throw new LinkError("limit", "it reads no replies");
    const body = message.json();
    const { id } = body;
    const outcome = this.setUp
      .then(() => this.perform(check(requestSchema, body, "the request")))
      .then(
        (result) => outbox.json(MessageType.reply, { id, result: result ?? null }),
        (error: Error) => outbox.json(MessageType.reply, { id, error: error.message }),
      );
    if (body.method === "configure") this.setUp = outcome;
  }

  closed(): void {
    const { mediator, onOwnerGone } = this.connection.context;
    void this.setUp
      .then(() => this.lab && mediator.closeLab(this.id))
      .catch((error: unknown) => mediator.log.error({ err: error }, "a lab did not close cleanly"))
      .then(onOwnerGone);
  }

  private perform({ method, params }: CheckedRequest): unknown {
    if (method === "configure") return this.configure(params.plan);
    const { lab } = this;
    if (!lab) throw new Error("the lab is not set up");
    switch (method) {
      case "link":
        return lab.intervene(() => lab.link(params.name).change(params.change));
      case "inject":
        return lab.intervene(() => lab.inject(params.domain, params.frames, params.start));
      case "watch":
        return this.watch(lab, params.domain, params.watch);
      case "unwatch":
        return this.unwatch(params.watch);
      case "status":
        return lab.status();
      case "run":
        return coordinatorOf(lab).run({
          ...params,
          breakOn: params.breakOn === undefined ? undefined : compileFilter(params.breakOn),
        });
      case "pause":
        return coordinatorOf(lab).pause();
      case "save":
        return lab.save();
    }
  }

  private async configure(plan: CheckedPlan): Promise<Methods["configure"]["result"]> {
    if (this.configured) throw new Error("the lab is set up already");
    this.configured = true;
    const { mediator, port, onOwnerGone } = this.connection.context;
    const warn = (message: string): void => this.warn(message);
    this.lab = await mediator.openLab({ id: this.id, plan, owner: onOwnerGone !== undefined, warn });
    return { port, epoch: this.lab.network.options.schedule.epoch };
  }

  private warn(message: string): void {
    const { outbox } = this.connection;
    if (outbox.backlog < 2 * Limits.launcherBacklogBytes)
      outbox.json(MessageType.notice, { kind: "warning", message } satisfies Notice);
  }

  private watch(lab: Lab, name: string, watch: number): void {
    this.unwatch(watch);
    if (this.watches.size >= Limits.watchesPerLab)
      throw new Error(`the limit of ${Limits.watchesPerLab} captures is reached`);
    const domain = lab.domain(name);
    const { outbox } = this.connection;
    const stop = domain.observe((frame, from) => {
      if (outbox.backlog < Limits.launcherBacklogBytes) {
        const sender = Buffer.from(from.name).subarray(0, MAX_NAME_BYTES);
        outbox.timed(
          MessageType.captured,
          watch,
          domain.clock.now(),
          Buffer.concat([Uint8Array.of(sender.length), sender, frame]),
        );
        return;
      }
      domain.drops.add("capture-behind");
      if (!this.warnedOfBacklog) domain.log.warn("the launcher reads its captures too slowly, so they lack frames");
      this.warnedOfBacklog = true;
    });
    this.watches.set(watch, stop);
  }

  private unwatch(watch: number): void {
    this.watches.get(watch)?.();
    this.watches.delete(watch);
  }
}

function coordinatorOf(lab: Lab): Coordinator {
  if (!lab.coordinator) throw new Error("the lab does not run in lockstep");
  return lab.coordinator;
}
