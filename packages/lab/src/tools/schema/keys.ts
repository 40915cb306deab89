// What an editor shows for each key of a lab file. A key's own `.describe()` takes precedence, and a key with neither
// is still in the schema.

/** A description, and for a value that the validator parses by code, a pattern that all its forms match. */
export type KeyNote = string | { description: string; pattern: string };

const NUMBER = "[0-9.]+";
const time = (description: string): KeyNote => ({ description, pattern: `^(0|(${NUMBER} *[A-Za-zµμ]+ *)+)$` });
const chance = (what: string): KeyNote => ({
  description: `The share of frames that ${what}, such as 1%.`,
  pattern: `^(0|${NUMBER} *%)$`,
});

const IMPAIRMENTS: Record<string, KeyNote> = {
  delay: time("How long the frames that this adapter sends are held back, such as 10ms."),
  jitter: time("How much the delay varies, such as 2ms."),
  loss: chance("are lost"),
  duplicate: chance("arrive twice"),
  reorder: chance("arrive out of order"),
  corrupt: chance("are damaged"),
  rate: { description: "How fast this adapter can send, such as 10mbit.", pattern: `^(0|${NUMBER} *[A-Za-z/]+)$` },
};

const MACHINE: Record<string, KeyNote> = {
  count: "Makes this many machines, numbered from 1.",
  image: "The built-in image: Debian's kernel and BusyBox. It is the default.",
  packages: "Debian packages to install, with their dependencies.",
  modules: "Kernel modules to add and load. Those for networking load by themselves.",
  kernel: "A kernel of your own: a bzImage, an ELF vmlinux or a Multiboot kernel.",
  initrd: "An initial RAM disk of your own.",
  append: "Words for the kernel's command line.",
  disk: "An IDE disk: a raw, .hdd or qcow2 image, which stays unchanged.",
  sata: "A SATA disk: a raw, .hdd or qcow2 image, which stays unchanged.",
  cdrom: "A CD or DVD image.",
  floppy: "A diskette image, in drive A.",
  jumpdrive: "A USB stick with a copy of this folder or image.",
  boot: "Starts from firmware, which tries these in order: a (floppy), c (disk), d (CD), n (network).",
  bsd: "The platform: a built-in one's name, or a path. Default: pc.",
  memory: { description: "RAM, such as 256M or 1G.", pattern: `^${NUMBER} *[A-Za-z]+$` },
  cpus: "How many processors. Default: 1.",
  nics: "The network adapters eth0, eth1, ...: each a domain's name, or a mapping.",
  files: "By absolute path in the guest: a host file or folder, relative to the lab file, or { text: ... }.",
  env: "Variables for start commands, run steps and simlab exec.",
  sysctls: "Kernel settings, such as net.ipv4.ip_forward: 1, made before the adapters come up.",
  start: "Shell commands, run in order once the adapters are set up. End one with & if it stays in the foreground.",
};

/** By the nearest key that a mapping stands under. */
export const KEY_NOTES: Record<string, Record<string, KeyNote> | undefined> = {
  "": {
    name: "The lab's name. Default: the file's.",
    seed: "All randomness in the lab derives from this number. Default: 1.",
    defaults: "Keys for every machine. A machine's own key replaces the default.",
    mediator: "The host[:port] of a running mediator to join. By default the lab starts its own.",
    domains: "Isolated Ethernet segments, by name.",
    machines: "Simulated PCs, by name.",
    steps: "What `simlab run` does, in order, once all machines are up. The first failure ends the run.",
  },
  defaults: MACHINE,
  machines: MACHINE,
  files: { text: "The file's content." },
  start: { try: "A command whose failure is only a warning." },
  nics: {
    domain: "The domain that the adapter is plugged into.",
    name: "What the guest and link steps call the adapter. Default: eth and its place in the list, from 0.",
    mtu: "The guest's MTU on this adapter. Default: the domain's, or 1500.",
    ip: {
      description: "An IPv4 or IPv6 address with its prefix length, or dhcp, or a list of those.",
      pattern: "^([A-Za-z][A-Za-z0-9]*|[0-9A-Fa-f:.]+/[0-9]+)$",
    },
    via: { description: "The default router, or one for IPv4 and one for IPv6.", pattern: "^[0-9A-Fa-f:.]+$" },
    mac: {
      description: "Such as FA:CD:21:00:00:01. The default depends on the machine's name and the adapter's number.",
      pattern: "^([0-9A-Fa-f][:.-]?){6,12}$",
    },
    ...IMPAIRMENTS,
  },
  domains: {
    capture: "true writes DOMAIN.pcap into the output folder.",
    broadcast: "Whether broadcasts are flooded. Default: allow.",
    mtu: "The largest packet that the domain carries.",
    hub: "Repeats every frame to all other adapters. By default a domain is a switch.",
    gateway: "A built-in router with NAT, DHCP and DNS. true puts it at 10.0.2.2/24.",
    uplink: "Bridges the domain to a real network.",
  },
  capture: {
    file: "A name in the output folder, in .pcap or .pcapng.",
    filter: "Only the frames that match this tcpdump-style filter.",
    rotate: "Starts a new file at this size, such as 100M.",
    keep: "How many rotated files to keep.",
  },
  gateway: {
    ip: { description: "The gateway's address and prefix length. Default: 10.0.2.2/24.", pattern: "^[0-9.]+/[0-9]+$" },
    nat: "Carries TCP, UDP and pings to the outside. A lab with NAT does not repeat byte for byte. Default: true.",
    dhcp: "Leases addresses. Default: true.",
    dns: "Answers DNS queries. Default: true.",
    tftp: "Serves a folder by TFTP.",
    forward: "Host ports that lead to guests, each as [bind:]hostPort:guestIp:guestPort[/udp].",
    allow: "Addresses or networks that NAT would refuse, such as 127.0.0.1/32.",
  },
  tftp: { root: "The folder, relative to the lab file.", file: "The boot file that DHCP names." },
  uplink: { tap: "The name of a TAP device.", snoop: "The name of a host adapter to share." },
  steps: {
    run: "Runs this shell command as root.",
    machine: "The machine that the step acts on.",
    exit: { description: "The status to expect: a number, nonzero or any. Default: 0.", pattern: "^[A-Za-z-]+$" },
    expect: "Text that the output must contain.",
    match: "A JavaScript regular expression that the output must match. ^ and $ match at each line.",
    timeout: time("The lab time after which the step fails. Default: 5m."),
    retry: time("Repeats a failed attempt until this much lab time has passed."),
    wait: time("Lets this much lab time pass, such as 10s or 1h30m."),
    link: "Cuts, mends or impairs the link of this adapter, such as server:eth0.",
    state: "Whether the cable is plugged in.",
    ...IMPAIRMENTS,
    replay: "Sends the frames of this pcap or pcapng file into a domain.",
    domain: "The domain that gets the frames.",
    send: "Types this text on the first serial port.",
    console: "Waits for this text on the first serial port.",
    restart: "Turns this machine off and on again, and sets it up as at first.",
    sim: "Gives this automation command to the machine's simulator.",
    save: "Writes a checkpoint of the whole lab to this file.",
  },
};
