import { resolve } from "node:path";
import type { CaptureConfig, DomainConfig, GatewayConfig, UplinkConfig } from "./domains.ts";

export const DEFAULT_GATEWAY_IP = "10.0.2.2/24";

export interface Folders {
  /** Files that are read, such as a TFTP root, are relative to this: the folder of the YAML file. */
  input: string;
  /** Captures are relative to this. */
  output: string;
}

export type CaptureSettings = CaptureConfig & { file: string };
export type GatewaySettings = GatewayConfig & { ip: string; nat: boolean; dhcp: boolean; dns: boolean };

/** A `DomainConfig` with its defaults filled in and its paths absolute. It is still a valid `DomainConfig`. */
export interface DomainSettings {
  broadcast?: "allow" | "block";
  hub?: boolean;
  mtu?: number;
  capture?: CaptureSettings;
  gateway?: GatewaySettings;
  uplink?: UplinkConfig;
}

export function gatewaySettings(config: DomainConfig["gateway"]): GatewaySettings | undefined {
  if (!config) return undefined;
  const given = config === true ? {} : config;
  const { ip = DEFAULT_GATEWAY_IP, nat = true, dhcp = true, dns = true } = given;
  return { ...given, ip, nat, dhcp, dns };
}

export function resolveDomain(name: string, config: DomainConfig, folders: Folders): DomainSettings {
  const gateway = gatewaySettings(config.gateway);
  if (gateway?.tftp) gateway.tftp = { ...gateway.tftp, root: resolve(folders.input, gateway.tftp.root) };
  const capture = config.capture === true ? {} : config.capture || undefined;
  return {
    ...config,
    gateway,
    capture: capture && { ...capture, file: resolve(folders.output, capture.file ?? `${name}.pcap`) },
  };
}

/** The key through which a domain meets the world outside the lab, which rules out lockstep; undefined if it is closed. */
export function outsideContact(config: DomainConfig): string | undefined {
  const gateway = gatewaySettings(config.gateway);
  if (config.uplink) return "uplink";
  if (gateway?.nat) return "gateway.nat";
  return gateway?.forward?.length ? "gateway.forward" : undefined;
}

/** The key that would act with a shared mediator's own rights on its host, which a lab that joins it may not set. */
export function privilegedKey(config: DomainConfig): string | undefined {
  const gateway = gatewaySettings(config.gateway);
  if (config.uplink) return "uplink";
  if (gateway?.tftp) return "gateway.tftp";
  if (gateway?.forward?.length) return "gateway.forward";
  return gateway?.allow?.length ? "gateway.allow" : undefined;
}
