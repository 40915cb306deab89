import { InputError } from "@simlab/machine";
import { buildCommands } from "../building/build-commands.ts";
import { groupCommands } from "../building/group-commands.ts";
import { type Pacing, SkippingPacing, WallClockPacing } from "../run/pacing.ts";
import { Runner } from "../run/runner.ts";
import type { Commands } from "../shell/command.ts";
import { Shell, type ShellHost } from "../shell/shell.ts";
import { Cluster } from "./cluster.ts";
import { machineListCommands } from "./machine-list-commands.ts";
import { setupCommands } from "./setup-commands.ts";
import { Station, type StationSettings } from "./station.ts";

/** The machines that a shell owns, and the loop that runs them. */
export class Workbench implements ShellHost {
  readonly cluster = new Cluster();
  readonly stations: Station[] = [];
  readonly shellCommands: Commands = { ...setupCommands(this), ...buildCommands(this), ...groupCommands(this) };
  readonly topLevel: Commands = machineListCommands(this);
  readonly shell: Shell = new Shell(this);
  ended = false;
  /** Whether a page is served, on which machines can be shown. */
  hasPage = false;
  private noteEnd = (): void => {};
  readonly whenEnded = new Promise<void>((resolve) => {
    this.noteEnd = resolve;
  });
  private selected: Station | undefined;
  private lastNumber = 0;
  private readonly runner = new Runner(this.cluster, this.pacing(), () => this.flush());

  /** `isWatched` says that a person is at the terminal. */
  constructor(private readonly isWatched: boolean) {
    this.runner.start();
  }

  get current(): Station {
    if (!this.selected) throw new InputError("The shell has ended.");
    return this.selected;
  }

  set current(station: Station) {
    this.selected = station;
  }

  get nextNumber(): number {
    return this.lastNumber + 1;
  }

  /** It becomes the current one, with no machine open. */
  async addStation(settings: StationSettings): Promise<Station> {
    const station = new Station(this.nextNumber, settings, this);
    for (const folder of settings.libraries) await this.holding(() => station.known.loadFolder(folder));
    this.lastNumber++;
    this.stations.push(station);
    this.selected = station;
    return station;
  }

  /** The shell ends with its last machine. */
  removeStation(station: Station): void {
    station.close();
    this.stations.splice(this.stations.indexOf(station), 1);
    if (station === this.selected) this.selected = this.stations.at(-1);
    if (this.selected) this.plugIn();
    else this.end();
  }

  end(): void {
    for (const station of this.stations.splice(0)) station.close();
    this.runner.stop();
    this.selected = undefined;
    this.ended = true;
    this.noteEnd();
  }

  stopAll(reason: string): void {
    for (const { target } of this.stations) target?.stop(reason);
  }

  touch(): void {
    this.runner.touch();
  }

  wake(): void {
    this.plugIn();
    this.carryOn();
  }

  /** After one machine has stopped, for the others. */
  carryOn(): void {
    this.cluster.paused = false;
    this.runner.resume();
  }

  /** No machine runs meanwhile, since how long the host takes must not show in what a script does. */
  async holding<Result>(work: () => Promise<Result>): Promise<Result> {
    this.runner.stop();
    try {
      return await work();
    } finally {
      if (!this.ended) this.runner.start();
    }
  }

  /** Carrier changes only now, so that machines which are restored one by one never see their link go down. */
  private plugIn(): void {
    for (const { networkCables } of this.stations) for (const cable of networkCables.values()) void cable.plugIn();
  }

  private flush(): boolean {
    const talked = this.stations.flatMap(({ serialCables }) => serialCables.map((cable) => cable.flush()));
    // A run that has an end need not be slowed down, however silent it is.
    return talked.includes(true) || this.stations.some(({ target }) => target?.hasDeadline);
  }

  /** Whether anything outside the process could be waiting for a machine. */
  private get isPaced(): boolean {
    const reachesOut = ({ networkCables, serialCables }: Station): boolean =>
      [...networkCables.values()].some(({ mediator }) => mediator !== undefined) ||
      serialCables.some(({ destination: { kind } }) => kind === "tcp" || kind === "pipe");
    return this.isWatched || this.stations.some(reachesOut);
  }

  private pacing(): Pacing {
    const [wallClock, skipping] = [new WallClockPacing(), new SkippingPacing()];
    let chosen: Pacing = skipping;
    return {
      delayUntil: (time) => chosen.delayUntil(time),
      present: () => chosen.present(),
      reached: (now, talked) => {
        chosen = this.isPaced ? wallClock : skipping;
        chosen.reached(now, talked);
      },
    };
  }
}
