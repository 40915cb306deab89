// An image has hundreds of programs, and a guest's files live in its RAM. So a machine gets those that its scripts name.
import { quoted } from "@simlab/input";
import { SYSCTL_MODULES } from "../file/guest-names.ts";
import type { MachineDraft } from "./draft.ts";
import type { Software } from "./images.ts";
import type { Notes } from "./notes.ts";
import { STAND_INS } from "./stand-ins.ts";

/** Debian's packages, each with its programs, its services, and its names in other distributions. */
const PACKAGES: Record<string, string> = {
  apache2: "apache2ctl apachectl a2enmod a2ensite",
  bash: "",
  bind9: "named bind",
  "bind9-dnsutils": "dig host nsupdate dnsutils bind-tools",
  chrony: "chronyd chronyc",
  conntrack: "",
  curl: "",
  dnsmasq: "",
  ethtool: "",
  fping: "",
  frr: "vtysh frrinit.sh docker-start quagga zebra",
  haproxy: "",
  hping3: "",
  ifupdown: "ifup networking",
  iperf: "",
  iperf3: "",
  iproute2: "tc ss bridge",
  ipset: "",
  iptables: "ip6tables iptables-legacy iptables-nft iptables-restore ip6tables-restore ebtables arptables",
  "iputils-ping": "iputils",
  "iputils-tracepath": "tracepath",
  "isc-dhcp-client": "dhclient",
  "isc-dhcp-relay": "dhcrelay",
  "isc-dhcp-server": "dhcpd",
  ipvsadm: "",
  jq: "",
  keepalived: "",
  lldpd: "lldpcli",
  "mtr-tiny": "mtr",
  ndisc6: "rdisc6",
  "net-tools": "",
  "netcat-openbsd": "netcat",
  nftables: "nft",
  nginx: "",
  nmap: "",
  "openssh-client": "ssh-keygen scp",
  "openssh-server": "sshd openssh",
  openssl: "",
  openvpn: "",
  procps: "pgrep pkill",
  python3: "",
  radvd: "",
  socat: "",
  tcpdump: "",
  "wireguard-tools": "wg wg-quick",
};
/** BusyBox has these too, with fewer options. */
const FULLER_PACKAGES: Record<string, string> = {
  "netcat-openbsd": "nc",
  traceroute: "traceroute6",
  "bridge-utils": "brctl",
};

/** A lab starts its servers, and leaves it to its user to type the command that talks to them. */
const CLIENTS = new Map([
  ["apache2", "curl"],
  ["haproxy", "curl"],
  ["nginx", "curl"],
  ["isc-dhcp-server", "isc-dhcp-client"],
]);

/** With their dependencies, these take tens of megabytes each. */
const LARGE_PACKAGES = ["apache2", "bind9", "bind9-dnsutils", "nmap", "python3"];

const byName = (table: Record<string, string>): Map<string, string> =>
  new Map(Object.entries(table).flatMap(([name, others]) => `${name} ${others}`.split(" ").map((key) => [key, name])));
const [PROVIDERS, FULLER_PROVIDERS] = [byName(PACKAGES), byName(FULLER_PACKAGES)];

/** The words that come before a program's name. */
const LEAD_IN = /^(\w+=.*|-.*|\d+|!|\{|if|then|else|elif|do|while|until|exec|sudo|nohup|setsid|timeout|env|time)$/;
/** A machine that is given a service's settings has the service, even if its user is to start it by hand. */
const SERVICE_FOLDER = /^\/etc\/(frr|quagga|zebra|bind|apache2|radvd|nginx|dnsmasq|haproxy|keepalived)\b/;
const INSTALLER = /^(apk|apt|apt-get|yum|dnf)$/;

/** Good enough to find programs' names: it knows nothing of quotes. */
function commandsIn(script: string): string[][] {
  const code = script.replace(/^#!\s*(\S*\/env\s)?/, "").replace(/(^|\s)#.*/g, "");
  return code
    .replaceAll("\\\n", " ")
    .split(/[\n;&|()`]|\s-c\s|\bnetns exec \S+/)
    .flatMap((command) => {
      const words = command.split(/[\s"']+/).filter(Boolean);
      const first = words.findIndex((word) => !LEAD_IN.test(word));
      return first < 0 ? [] : [words.slice(first)];
    });
}

/** `brought` has the guest's paths of the lab's own files. */
export function installPrograms(
  machine: MachineDraft,
  { isBusyBox }: Software,
  brought: Set<string>,
  notes: Notes,
): void {
  const install = (name: string, isNamed = false): boolean => {
    const provider = PROVIDERS.get(name) ?? (isBusyBox && !isNamed ? undefined : FULLER_PROVIDERS.get(name));
    if (provider) machine.packages.add(provider);
    return provider !== undefined;
  };
  const services = [...new Set([...brought].flatMap((path) => SERVICE_FOLDER.exec(path)?.[1] ?? []))];
  for (const name of services) install(name);
  const code = [...machine.scripts, ...services.map((name) => `service ${name}`)].join("\n");
  for (const [path, ...rest] of machine.scripts.flatMap(commandsIn)) {
    const program = path.slice(path.lastIndexOf("/") + 1);
    const operands = rest.filter((word) => /^\w/.test(word));
    install(program);
    const service =
      program === "systemctl" ? operands[1] : program === "service" ? operands[0] : /init\.d\/(.+)/.exec(path)?.[1];
    if (service) install(service === "ssh" ? "sshd" : service.replace(/\.service$/, ""));
    if (!INSTALLER.test(program) || !/^(add|install)$/.test(operands[0])) continue;
    notes.add(machine.at, `${program} installs nothing: a machine's "packages" do that before it starts.`);
    for (const name of operands.slice(1).filter((word) => /^[a-z][\w+.-]+$/.test(word) && !install(word, true))) {
      notes.lose(machine.name, machine.at, `the package ${quoted(name)}`, 'add its Debian name to "packages"');
    }
  }
  for (const { path, usedBy, text } of STAND_INS) if (usedBy.test(code)) machine.standIns.set(path, text);
  // A container finds these loaded by its host.
  const settings = [code, ...machine.sysctls.keys()].join("\n");
  for (const [group, modules] of Object.entries(SYSCTL_MODULES)) {
    if (!new RegExp(`\\b${group.replace(".", "[./]")}[./]`).test(settings)) continue;
    machine.packages.add("iproute2");
    if (code.includes(group) || code.includes(group.replace(".", "/"))) machine.start.unshift(`modprobe ${modules}`);
  }
}

/**
 * Each set of packages costs an installation and a boot, so a lab has two at most: one with all its small packages, and
 * one with the large ones too.
 */
export function sharePackages(machines: MachineDraft[]): void {
  const all = machines.flatMap(({ packages }) => [...packages].flatMap((name) => [name, CLIENTS.get(name) ?? name]));
  const small = all.filter((name) => !LARGE_PACKAGES.includes(name));
  for (const { packages } of machines.filter(({ packages }) => packages.size > 0)) {
    for (const name of LARGE_PACKAGES.some((large) => packages.has(large)) ? all : small) packages.add(name);
  }
}
