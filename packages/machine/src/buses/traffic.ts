import type { AccessSize, PhysicalMemory } from "@simlab/cpu";

/** One access of the processor to a port or to a device's memory, after the device has seen it. */
export interface BusAccess {
  readonly space: "ports" | "memory";
  readonly address: number;
  readonly size: AccessSize;
  readonly value: number;
  readonly write: boolean;
}

/** One access of a device to memory, after it has happened. The bytes are valid only during the call. */
export interface DmaAccess {
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly write: boolean;
}

/** Shows whoever asks the processor's accesses to devices, and theirs to memory. The guest cannot tell. */
export class Traffic {
  readonly counts = { ports: 0, memory: 0 };
  private observers: readonly ((access: BusAccess) => void)[] = [];
  private readonly dmaObservers = new Set<(access: DmaAccess) => void>();

  /** `observer` is called in the middle of an instruction. Returns what removes it. */
  observe(observer: (access: BusAccess) => void): () => void {
    this.observers = [...this.observers, observer];
    return () => {
      this.observers = this.observers.filter((other) => other !== observer);
    };
  }

  observeDma(observer: (access: DmaAccess) => void): () => void {
    this.dmaObservers.add(observer);
    return () => this.dmaObservers.delete(observer);
  }

  /** `memory`, as devices are to use it. */
  observed(memory: PhysicalMemory): PhysicalMemory {
    const transfer =
      (write: boolean) =>
      (address: number, bytes: Uint8Array): void => {
        if (write) memory.write(address, bytes);
        else memory.read(address, bytes);
        if (this.dmaObservers.size > 0) for (const observer of this.dmaObservers) observer({ address, bytes, write });
      };
    return {
      bytes: memory.bytes,
      map: memory.map.bind(memory),
      unmap: memory.unmap.bind(memory),
      noteWrite: memory.noteWrite.bind(memory),
      read: transfer(false),
      write: transfer(true),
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
