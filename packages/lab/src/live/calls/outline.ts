import { resolve } from "node:path";
import { gatewaySettings } from "@simlab/mediator";
import type { Lab } from "../../lab.ts";
import type { DomainOutline, Outline } from "../api.ts";

const SERVICES = ["nat", "dhcp", "dns", "tftp"] as const;

function domainOf([name, config]: [string, Lab["domains"][string]]): DomainOutline {
  const { uplink, mtu, broadcast = "allow" } = config;
  const gateway = gatewaySettings(config.gateway);
  return {
    name,
    mtu,
    broadcast,
    gateway: gateway && {
      ip: gateway.ip,
      services: SERVICES.filter((service) => gateway[service]),
      forward: gateway.forward ?? [],
    },
    uplink: uplink && { kind: uplink.tap ? "tap" : "snoop", adapter: uplink.tap ?? uplink.snoop ?? "" },
  };
}

export function outlineOf({ seed, domains }: Lab, outputFolder: string): Outline {
  return { seed, outputFolder: resolve(outputFolder), domains: Object.entries(domains).map(domainOf) };
}
