import { SECOND } from "../format.ts";

export interface FrameClock {
  name: string;
  read(nanoseconds: number): string;
}

export const LAB_TIME: FrameClock = { name: "Lab time", read: (nanoseconds) => (nanoseconds / SECOND).toFixed(6) };

/** Outside lockstep frames are stamped by the mediator, whose clock starts before the lab's and ignores its pauses. */
export const timeOfDay = (epoch: number): FrameClock => ({
  name: "Time of day",
  read(nanoseconds) {
    const date = new Date((epoch + Math.floor(nanoseconds / SECOND)) * 1000);
    const microseconds = Math.floor((nanoseconds % SECOND) / 1000);
    return `${date.toTimeString().split(" ")[0]}.${String(microseconds).padStart(6, "0")}`;
  },
});
