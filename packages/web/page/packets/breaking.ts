import { signal } from "@preact/signals";
import { open } from "../api/connection.ts";
import { lab } from "../api/state.ts";
import { showPackets } from "../lab/dock-state.ts";
import { notify, notifyOfFailure } from "../parts/notices.tsx";

/** The break that this tab has armed. It ends with the tab. */
export const armed = signal<{ filter: string; cancel(): void } | undefined>(undefined);

/** A paused lab goes on to the next such frame. */
export function breakOn(filter: string): void {
  const call = open("break", { filter, resume: true });
  const disarm = (): void => {
    call.cancel();
    armed.value = undefined;
  };
  armed.value = { filter, cancel: disarm };
  call.result
    .then(({ frame, exact }) => {
      showPackets(frame.domain);
      // In a paced lab that is the rule, and the list says so.
      if (!exact && lab.value?.lockstep)
        notify("success", "The lab could not stop in front of this frame, and is paused shortly after it.");
    }, notifyOfFailure)
    .finally(disarm);
}
