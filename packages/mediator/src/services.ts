import { startCapture } from "./capture/capture.ts";
import type { DomainSettings } from "./config/settings.ts";
import { startGateway } from "./gateway/gateway.ts";
import type { Segment, Service } from "./port.ts";
import type { Domain } from "./switch/domain.ts";
import { startUplink } from "./uplink/uplink.ts";

type Starter = (segment: Segment, settings: DomainSettings) => Service | Promise<Service> | undefined;

/** What can run on a domain, in the order in which it starts. */
const SERVICES: Record<string, Starter> = {
  capture: (segment, { capture }) => capture && startCapture(segment, capture),
  gateway: (segment, { gateway }) => gateway && startGateway(segment, gateway),
  uplink: (segment, { uplink }) => uplink && startUplink(segment, uplink),
};

/** If one fails, those before it stay in `domain.services`, for the caller to close. */
export async function startServices(domain: Domain, settings: DomainSettings): Promise<void> {
  for (const [name, start] of Object.entries(SERVICES)) {
    const service = await start(domain, settings);
    if (service) domain.services.set(name, service);
  }
}
