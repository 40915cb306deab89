import { resolve } from "node:path";
import { createSecureContext, type SecureContext } from "node:tls";
import { readText } from "@simlab/input";
import { DEFAULT_MEDIATOR_PORT, DOMAIN_NAME_RULE, isDomainName } from "@simlab/wire";
import { domainSchema, gatewaySchema, type UplinkConfig } from "../config/domains.ts";
import { type DomainSettings, gatewaySettings } from "../config/settings.ts";
import { UNNAMED_DOMAIN } from "../network.ts";
import { isLoopback } from "../server/access.ts";
import type { ListenAddress, ServerOptions } from "../server/server.ts";
import { chooseAdapter } from "../uplink/adapters.ts";
import { readConfigFile } from "./config-file.ts";
import { BASE_PORT_OFFSET, type Flags } from "./flags.ts";
import { UsageError } from "./usage-error.ts";

export const LOOPBACK = "127.0.0.1";
const LAST_PORT = 0xffff;

/** What the flags come to, checked before anything starts. */
export interface Setup {
  listen: ListenAddress;
  raw: { domain: string; address: ListenAddress }[];
  server: ServerOptions;
  domains: Map<string, DomainSettings>;
}

export function readSetup(flags: Flags): Setup {
  const port = flags.port === undefined ? DEFAULT_MEDIATOR_PORT : flags.port + BASE_PORT_OFFSET;
  const listen = flags.listen === undefined ? { host: LOOPBACK, port } : listenAddress("--listen", flags.listen);
  const token = flags.tokenFile === undefined ? undefined : readToken(flags.tokenFile);
  if (token === undefined && !isLoopback(listen.host)) {
    throw new UsageError(
      `listening on ${listen.host} would let anyone who can reach it into every domain. Add --token-file FILE, and give clients the token in SIMLAB_TOKEN.`,
    );
  }
  const raw = flags.raw.map((text) => rawPort(text, flags.allowOpenRaw ?? false));
  return {
    listen,
    raw,
    server: { token, origins: flags.allowOrigin.map(origin), tls: readTls(flags) },
    domains: readDomains(flags),
  };
}

function readDomains(flags: Flags): Map<string, DomainSettings> {
  const domains = flags.config === undefined ? new Map<string, DomainSettings>() : readConfigFile(flags.config);
  const settingsOf = (flag: string, name: string): DomainSettings => {
    const settings = domains.get(domainName(flag, name)) ?? {};
    domains.set(name, settings);
    return settings;
  };
  for (const name of flags.blockBroadcast) settingsOf("--block-broadcast", name).broadcast = "block";
  for (const text of flags.gateway) {
    const [name, ip] = split(text, "=");
    const fault = gatewaySchema.safeParse({ ip }).error;
    if (fault) throw new UsageError(`--gateway ${text}: ${fault.issues[0].message}`);
    const settings = settingsOf("--gateway", name);
    settings.gateway = gatewaySettings({ ...settings.gateway, ip: ip ?? settings.gateway?.ip });
  }
  for (const text of flags.capture) {
    const [name, file] = split(text, "=");
    if (!file) throw new UsageError(`--capture ${text}: expected DOMAIN=FILE, such as lan=lan.pcap`);
    const settings = settingsOf("--capture", name);
    settings.capture = { ...settings.capture, file: resolve(file) };
  }
  const uplink = readUplink(flags);
  if (uplink) settingsOf("--tap", UNNAMED_DOMAIN).uplink = uplink;
  const files = [...domains.values()].flatMap(({ capture }) => capture?.file ?? []);
  const twice = files.find((file, index) => files.indexOf(file) < index);
  if (twice) throw new UsageError(`two domains are captured to ${twice}. Give each its own file.`);
  return domains;
}

function readUplink({ tap, snoop, device }: Flags): UplinkConfig | undefined {
  if (device !== undefined && !snoop) throw new UsageError("-d chooses the adapter for -s. Add -s.");
  if (tap !== undefined) {
    const fault = domainSchema.safeParse({ uplink: { tap } }).error;
    if (fault) throw new UsageError(`--tap ${tap}: ${fault.issues[0].message}`);
    return { tap };
  }
  try {
    return snoop ? { snoop: chooseAdapter(device) } : undefined;
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

function split(text: string, separator: string): [string, string | undefined] {
  const index = text.indexOf(separator);
  return index < 0 ? [text, undefined] : [text.slice(0, index), text.slice(index + 1)];
}

function domainName(flag: string, name: string): string {
  if (name === UNNAMED_DOMAIN || isDomainName(name)) return name;
  throw new UsageError(`${flag}: ${JSON.stringify(name)} is not a domain's name, which is ${DOMAIN_NAME_RULE}`);
}

function listenAddress(flag: string, text: string): ListenAddress {
  const match = /^(?:\[([0-9a-f:.]+)\]:|([\w.-]*):)?(\d+)$/i.exec(text);
  if (!match || Number(match[3]) > LAST_PORT)
    throw new UsageError(`${flag}: expected HOST:PORT, such as 127.0.0.1:8196, not ${JSON.stringify(text)}`);
  return { host: match[1] || match[2] || LOOPBACK, port: Number(match[3]) };
}

function rawPort(text: string, allowOpen: boolean): Setup["raw"][number] {
  const [first, second] = split(text, "@");
  const address = listenAddress("--raw", second ?? first);
  if (!allowOpen && !isLoopback(address.host)) {
    throw new UsageError(
      `--raw ${text}: a raw port cannot ask for a token, so anyone who can reach ${address.host} could join the domain. Add --allow-open-raw if you mean that.`,
    );
  }
  return { domain: second === undefined ? UNNAMED_DOMAIN : domainName("--raw", first), address };
}

function origin(text: string): string {
  const parsed = URL.canParse(text) ? new URL(text).origin : "null";
  if (parsed === "null")
    throw new UsageError(
      `--allow-origin: expected an origin, such as https://example.org, not ${JSON.stringify(text)}`,
    );
  return parsed;
}

function readToken(file: string): string {
  const token = readText(file).trim();
  if (!/^[ -~]+$/.test(token))
    throw new UsageError(`${file} must hold a token: one line of printable ASCII. Try: openssl rand -hex 32`);
  return token;
}

function readTls({ tlsCert, tlsKey }: Flags): SecureContext | undefined {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) throw new UsageError("--tls-cert and --tls-key go together");
  const [cert, key] = [readText(tlsCert), readText(tlsKey)];
  try {
    if (!cert || !key) throw new Error("one is empty");
    return createSecureContext({ cert, key });
  } catch (error) {
    throw new UsageError(`${tlsCert} and ${tlsKey} are not a PEM certificate and its key: ${(error as Error).message}`);
  }
}
