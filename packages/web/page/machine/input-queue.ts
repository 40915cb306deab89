import type { Params } from "@simlab/lab/api";
import { ask } from "../api/connection.ts";
import { notifyOfFailure } from "../parts/notices.tsx";
import { scanCodes } from "./scan-codes.ts";

type InputEvent = Params<"input">["events"][number];

const BUTTONS = ["Left", "Middle", "Right"] as const;
const MOST_EVENTS = 512;
const LONGEST_MOVE = 32_767;

const bounded = (distance: number): number => Math.max(-LONGEST_MOVE, Math.min(Math.round(distance), LONGEST_MOVE));

/** A machine's keyboard and mouse. One request is under way at a time, and the moves that wait for it are added up. */
export class InputQueue {
  private readonly waiting: InputEvent[] = [];
  private readonly keysDown = new Set<string>();
  private readonly buttonsDown = new Set<number>();
  private isSending = false;

  constructor(private readonly machine: string) {}

  /** Returns whether the machine has such a key. */
  key(name: string, isDown: boolean): boolean {
    const codes = scanCodes(name, isDown);
    if (codes && (isDown ? this.keysDown.add(name) : this.keysDown.delete(name))) this.add({ kind: "keys", codes });
    return codes !== undefined;
  }

  chord(...names: string[]): void {
    for (const name of names) this.key(name, true);
    this.releaseAll();
  }

  button(number: number, isDown: boolean): void {
    const button = BUTTONS.at(number);
    if (button && (isDown ? this.buttonsDown.add(number) : this.buttonsDown.delete(number))) {
      this.add({ kind: "button", button, isDown });
    }
  }

  move(right: number, down: number): void {
    const last = this.waiting.at(-1);
    if (last?.kind === "move")
      Object.assign(last, { right: bounded(last.right + right), down: bounded(last.down + down) });
    else this.add({ kind: "move", right: bounded(right), down: bounded(down) });
  }

  /** The page will not hear of releases that happen elsewhere. */
  releaseAll(): void {
    for (const name of [...this.keysDown].reverse()) this.key(name, false);
    for (const number of [...this.buttonsDown]) this.button(number, false);
  }

  private async add(event: InputEvent): Promise<void> {
    this.waiting.push(event);
    if (this.isSending) return;
    this.isSending = true;
    while (this.waiting.length > 0) {
      await ask("input", { machine: this.machine, events: this.waiting.splice(0, MOST_EVENTS) }).catch(notifyOfFailure);
    }
    this.isSending = false;
  }
}
