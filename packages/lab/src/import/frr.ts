import type { MachineDraft } from "./draft.ts";

export const START_FRR = "/usr/lib/frr/frrinit.sh start";
export const FRR_DAEMONS_FILE = "/etc/frr/daemons";
export const FRR_INTEGRATED_FILE = "/etc/frr/frr.conf";

/** Makes Debian's FRR take the lab's files as an image's would. `brought` has the guest's paths of those. */
export function prepareFrr(machine: MachineDraft, brought: Set<string>): void {
  if (!machine.packages.has("frr")) return;
  // Debian ships this file and the images do not. While it is there, the daemons ignore their own, such as bgpd.conf.
  const removal = brought.has(FRR_INTEGRATED_FILE) ? "" : `rm -f ${FRR_INTEGRATED_FILE}; `;
  machine.start.unshift(`${removal}chown -R frr:frr /etc/frr`);
}
