/** Times and durations are nanoseconds throughout the mediator. */
export const MICROSECOND = 1e3;
export const MILLISECOND = 1e6;
export const SECOND = 1e9;

export interface Timer {
  /** Does nothing once the timer has fired. */
  cancel(): void;
}

/** Everything in the mediator tells time through one of these: the host's time, or a lab's own in lockstep. */
export interface Clock {
  /** Nanoseconds since `epoch`. Never goes back. */
  now(): number;
  /** The date at time 0, in whole seconds since 1970: for timestamps in captures. */
  readonly epoch: number;
  /** Calls `action` once, `delay` nanoseconds from now. Timers due at one time fire in the order they were set. */
  after(delay: number, action: () => void): Timer;
}

/** The same time, but what a timer throws goes to `fault`. */
export function guardedClock(clock: Clock, fault: (error: unknown) => void): Clock {
  return {
    epoch: clock.epoch,
    now: () => clock.now(),
    after: (delay, action) =>
      clock.after(delay, () => {
        try {
          action();
        } catch (error) {
          fault(error);
        }
      }),
  };
}
