import { Command, InvalidArgumentError, Option } from "commander";

const LAST_PORT = 0xffff;
/** SimNow's mediator listens this far above its base port. */
export const BASE_PORT_OFFSET = 4;

export interface Flags {
  port?: number;
  listen?: string;
  config?: string;
  gateway: string[];
  blockBroadcast: string[];
  capture: string[];
  raw: string[];
  allowOpenRaw?: boolean;
  allowOrigin: string[];
  tokenFile?: string;
  tlsCert?: string;
  tlsKey?: string;
  tap?: string;
  list?: boolean;
  snoop?: boolean;
  device?: string;
  macPrefix?: number;
  strictMacs?: boolean;
  verbose?: number;
}

function basePort(text: string): number {
  const last = LAST_PORT - BASE_PORT_OFFSET;
  if (!/^\d+$/.test(text) || Number(text) > last) throw new InvalidArgumentError(`Expected a number of up to ${last}.`);
  return Number(text);
}

function macPrefix(text: string): number {
  if (!/^[0-9a-f][02468ace]:[0-9a-f]{2}$/i.test(text)) {
    throw new InvalidArgumentError("Expected the first two bytes of a unicast address, such as FA:CD.");
  }
  return Number.parseInt(text.replace(":", ""), 16);
}

function repeatable(flags: string, description: string): Option {
  return new Option(flags, description)
    .argParser((value, earlier: string[]) => [...earlier, value])
    .default([], "none");
}

export function commandLine(): Command {
  return new Command("simlab-mediator")
    .description("Carries Ethernet frames between simulated adapters, domain by domain.")
    .addOption(
      new Option("-p, --port <BASE>", "listen on port BASE + 4 (default: 8192)")
        .argParser(basePort)
        .conflicts("listen"),
    )
    .option(
      "--listen <HOST:PORT>",
      "where to listen (default: 127.0.0.1:8196); any host but the loopback needs --token-file",
    )
    .option("--config <FILE>", "a YAML file with a lab's domains:")
    .addOption(
      repeatable("--gateway <DOMAIN[=IP/LEN]>", "give a domain NAT, DHCP and DNS, at 10.0.2.2/24 or this address"),
    )
    .addOption(repeatable("--block-broadcast <DOMAIN>", "flood no broadcasts in a domain"))
    .addOption(repeatable("--capture <DOMAIN=FILE>", "write a domain's frames to a .pcap or .pcapng file"))
    .addOption(repeatable("--raw <DOMAIN@HOST:PORT>", "a port for QEMU's -netdev socket or stream"))
    .option("--allow-open-raw", "let raw ports, which cannot ask for a token, listen beyond the loopback")
    .addOption(repeatable("--allow-origin <ORIGIN>", "let web pages from this origin connect"))
    .option("--tap <NAME>", "bridge the unnamed domain to this TAP device")
    .option("-l, --list", "list the host's adapters, and exit")
    .addOption(new Option("-s, --snoop", "bridge the unnamed domain to a host adapter").conflicts("tap"))
    .option("-d, --device <N>", "the adapter for -s, by its number in -l or by name")
    .option("--token-file <FILE>", "admit only clients that have this token (theirs is $SIMLAB_TOKEN)")
    .option("--tls-cert <FILE>", "take only TLS, with this PEM certificate chain")
    .option("--tls-key <FILE>", "the PEM private key for --tls-cert")
    .option("-m, --mac-prefix <XX:XX>", "the prefix of absolute and private MAC addresses (default: FA:CD)", macPrefix)
    .option("--strict-macs", "refuse adapters whose MAC address is neither absolute nor private")
    .option(
      "-v, --verbose",
      "log learned addresses; -vv drops too; -vvv every frame",
      (_, level: number | undefined) => (level ?? 0) + 1,
    )
    .addHelpText("after", "\nExample:\n  simlab-mediator --gateway lan --capture lan=lan.pcap")
    .exitOverride();
}
