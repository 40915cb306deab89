import type { AccessSize } from "@simlab/cpu";

/** One access of the processor to a port or to a device's memory, after the device has seen it. */
export interface BusAccess {
  readonly space: "ports" | "memory";
  readonly address: number;
  readonly size: AccessSize;
  readonly value: number;
  readonly write: boolean;
}

/** Counts the processor's accesses to devices, and shows them to whoever asks. The guest cannot tell. */
export class Traffic {
  readonly counts = { ports: 0, memory: 0 };
  private observers: readonly ((access: BusAccess) => void)[] = [];

  /** `observer` is called in the middle of an instruction. Returns what removes it. */
  observe(observer: (access: BusAccess) => void): () => void {
    this.observers = [...this.observers, observer];
    return () => {
      this.observers = this.observers.filter((other) => other !== observer);
    };
  }

  /** Gives the value back. */
  note(space: BusAccess["space"], address: number, size: AccessSize, value: number, write: boolean): number {
    if (space === "ports") this.counts.ports++;
    else this.counts.memory++;
    for (const observer of this.observers) observer({ space, address, size, value: value >>> 0, write });
    return value;
  }
}
