import { signal } from "@preact/signals";

export const DOCK_TABS = ["Packets", "Steps"] as const;

export const dockTab = signal<(typeof DOCK_TABS)[number]>("Packets");
export const isDockOpen = signal(true);
/** The domain whose packets are listed. Default: the first. */
export const listedDomain = signal<string | undefined>(undefined);

export function showPackets(domain: string): void {
  listedDomain.value = domain;
  dockTab.value = "Packets";
  isDockOpen.value = true;
}
