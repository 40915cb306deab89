export const DeliveryMode = { fixed: 0, lowestPriority: 1, nmi: 4, init: 5, startUp: 6, external: 7 } as const;

/** A processor's local APIC, as the bus sees it. */
export interface InterruptTarget {
  isAddressed(destination: number, logical: boolean): boolean;
  /** The lowest of these wins a lowest-priority message. */
  readonly arbitrationPriority: number;
  accept(mode: number, vector: number, levelTriggered: boolean): void;
}

const VECTOR_MASK = 0xff;
const MODE_SHIFT = 8;
const LOGICAL_DESTINATION = 1 << 11;
const LEVEL_TRIGGERED = 1 << 15;
const FLOATING_BUS = 0xff;

/** Carries messages between the interrupt controllers. */
export class InterruptBus {
  readonly targets: InterruptTarget[] = [];
  /** I/O APICs listen here for the end of a level-triggered interrupt. */
  readonly endListeners: ((vector: number) => void)[] = [];
  /** The INTA cycle, which the 8259 answers if there is one. */
  acknowledgeExternal: () => number = () => FLOATING_BUS;

  /** `message` has the layout that a redirection entry and the interrupt command register share. */
  send(message: number, destination: number): void {
    const mode = (message >> MODE_SHIFT) & 7;
    let lowest: InterruptTarget | undefined;
    for (const target of this.targets) {
      if (!target.isAddressed(destination, (message & LOGICAL_DESTINATION) !== 0)) continue;
      if (mode !== DeliveryMode.lowestPriority) this.sendTo(target, message);
      else if (!lowest || target.arbitrationPriority < lowest.arbitrationPriority) lowest = target;
    }
    if (lowest) this.sendTo(lowest, message);
  }

  sendTo(target: InterruptTarget, message: number): void {
    target.accept((message >> MODE_SHIFT) & 7, message & VECTOR_MASK, (message & LEVEL_TRIGGERED) !== 0);
  }

  endOfInterrupt(vector: number): void {
    for (const listener of this.endListeners) listener(vector);
  }
}
