import { restoreField, Saveable, type SavedValue } from "./saved-state.ts";

/** A pin that a device drives. Levels are logical: true is asserted, whatever the voltage would be. */
export class Output extends Saveable {
  level = false;
  private readonly targets: Input[] = [];

  set(level: boolean): void {
    if (level === this.level) return;
    this.level = level;
    for (const target of this.targets) target.changed(this);
  }

  connect(target: Input): void {
    this.targets.push(target);
    target.drivers.push(this);
  }

  save(): SavedValue {
    return this.level;
  }

  restore(saved: SavedValue, path: string): void {
    this.level = restoreField(this.level, saved, path);
  }
}

/** A pin that a device listens to: the OR of its drivers. It has no state of its own. */
export class Input {
  readonly drivers: Output[] = [];

  constructor(private readonly onChange: (level: boolean) => void) {}

  get level(): boolean {
    for (const driver of this.drivers) if (driver.level) return true;
    return false;
  }

  /** For `Output` alone. */
  changed(source: Output): void {
    for (const driver of this.drivers) if (driver !== source && driver.level) return;
    this.onChange(source.level);
  }
}

/** Names a row of pins `irq0`, `irq1` and so on. */
export function numberedPins<Pin>(prefix: string, pins: readonly Pin[]): Record<string, Pin> {
  return Object.fromEntries(pins.map((pin, index) => [`${prefix}${index}`, pin]));
}
