import { createHash } from "node:crypto";
import { isIPv6 } from "node:net";
import { quoted } from "@simlab/input";
import { gatewaySettings } from "@simlab/mediator";
import { formatMac } from "@simlab/wire";
import { UNPACK_LATE_FILES } from "../boot/late-files.ts";
import { SYSCTL_MODULES } from "../file/guest-names.ts";
import { seedRecord } from "../image/seed-program.ts";
import type { Lab, Machine, Nic } from "../lab.ts";
import { shellWord } from "./agent.ts";
import type { BootFiles } from "./boot-files.ts";
import { drivenMedia } from "./boot-files.ts";
import type { Task } from "./tasks.ts";

const DHCP_ATTEMPTS = 30;
/** The guest's simlab-job reads this before each command. */
const ENVIRONMENT_FILE = "/run/simlab/environment";

function entropyTask({ seed }: Lab, { name }: Machine): Task {
  const record = seedRecord(createHash("sha256").update(`entropy ${seed} ${name}`).digest());
  const escaped = [...record].map((byte) => `\\${byte.toString(8)}`).join("");
  return { purpose: "seed its random generator", script: `printf '${escaped}' | simlab-seed >/dev/urandom` };
}

/** By way of other names, since an adapter may want the one that its neighbour has. */
function namingTasks({ nics }: Machine): Task[] {
  const renamed = [...nics.entries()].filter(([index, { device }]) => device !== `eth${index}`);
  const script = [
    ...renamed.map(([index]) => `busybox ip link set dev eth${index} name new+${index}`),
    ...renamed.map(([index, { device }]) => `busybox ip link set dev new+${index} name ${device}`),
  ].join("\n");
  return renamed.length > 0 ? [{ purpose: "name its adapters", script }] : [];
}

function environmentTasks({ env = {} }: Machine): Task[] {
  const lines = Object.entries(env).map(([name, value]) => `export ${name}=${shellWord(value)}`);
  const script = `printf '%s\\n' ${lines.map(shellWord).join(" ")} >${ENVIRONMENT_FILE}`;
  return lines.length > 0 ? [{ purpose: "take its variables", script }] : [];
}

function sysctlTasks({ sysctls = {} }: Machine): Task[] {
  return Object.entries(sysctls).map(([name, value]) => {
    // As in sysctl.d(5): if the first separator is a dot, a slash stands for a dot in an adapter's name.
    const path = /^[^.]*\//.test(name) ? name : name.replace(/[./]/g, (mark) => (mark === "." ? "/" : "."));
    const module = SYSCTL_MODULES[path.split("/", 2).join(".")];
    const load = module ? `[ -e /proc/sys/${path} ] || modprobe ${module}\n` : "";
    return { purpose: `set ${name}`, script: `${load}printf '%s\\n' ${shellWord(value)} >/proc/sys/${path}` };
  });
}

function adapterTask({ domains }: Lab, nic: Nic, index: number): Task {
  const { device, domain, addresses, via, mtu = domains[domain].mtu } = nic;
  const settings = gatewaySettings(domains[domain].gateway);
  const server = `nameserver ${settings?.ip.split("/")[0]}`;
  const lines = [
    // The lab file was checked for duplicates, and the guest's own check would hold the addresses back for seconds.
    addresses.some(({ address }) => isIPv6(address)) && `echo 0 >/proc/sys/net/ipv6/conf/${device}/accept_dad`,
    mtu && `ip link set dev ${device} mtu ${mtu}`,
    ...addresses.map(({ address, length }) => {
      const broadcast = isIPv6(address) || length > 30 ? "" : " broadcast +";
      return `ip address add ${address}/${length}${broadcast} dev ${device}`;
    }),
    `ip link set dev ${device} up`,
    // The kernel takes one default route for each metric and prefers the lowest. In IPv6, 0 would mean 1024.
    ...via.map(
      (router) => `ip route add default via ${router} dev ${device} onlink metric ${index + Number(isIPv6(router))}`,
    ),
    settings?.dns && addresses.length > 0 && `[ -e /etc/resolv.conf ] || echo ${server} >/etc/resolv.conf`,
  ];
  return { purpose: `set up ${device}`, script: lines.filter(Boolean).join("\n") };
}

function carrierTask({ device }: Nic): Task {
  const script = `until read -r state </sys/class/net/${device}/operstate && [ "$state" = up ]; do usleep 3000; done`;
  return { purpose: `get a link on ${device}`, script };
}

function driveTasks(machine: Machine): Task[] {
  const kinds = drivenMedia(machine);
  return kinds.length > 0 ? [{ purpose: "find its drives", script: `simlab-drives ${kinds.join(" ")}` }] : [];
}

/** What a machine that booted by itself has had from the start. `$date` is in seconds since 1970. */
function sharedBootTasks({ nics }: Machine, { lateFiles }: BootFiles): Task[] {
  return [
    {
      purpose: "set its clock",
      script: `busybox date -s @$date >/dev/null\n[ ! -e /dev/rtc0 ] || busybox hwclock -uw`,
    },
    ...nics.map(({ device, mac }) => ({
      purpose: `give ${device} its address`,
      script: `busybox ip link set dev ${device} address ${formatMac(mac)}`,
    })),
    ...(lateFiles ? [{ purpose: "unpack its files", script: UNPACK_LATE_FILES }] : []),
  ];
}

/** All that makes one boot of the image into this machine, and needs no other machine. */
export function identityTasks(lab: Lab, machine: Machine, boot: BootFiles): Task[] {
  return [
    entropyTask(lab, machine),
    ...namingTasks(machine),
    ...(boot.shared ? sharedBootTasks(machine, boot) : []),
    { purpose: "take its name", script: `echo ${machine.name} >/proc/sys/kernel/hostname` },
    ...environmentTasks(machine),
    ...sysctlTasks(machine),
    ...machine.nics.map((nic, index) => adapterTask(lab, nic, index)),
    ...machine.nics.map(carrierTask),
    ...driveTasks(machine),
  ];
}

/** These run on all machines at once, because one machine's `start` may be another's DHCP server. */
export function startTasks({ name, nics, start }: Machine): Task[] {
  const client = `udhcpc -n -t ${DHCP_ATTEMPTS} -T 1 -s /etc/udhcpc.script -x hostname:${name}`;
  return [
    ...nics
      .filter(({ dhcp }) => dhcp)
      .map(({ device, domain }) => ({
        purpose: `get a DHCP lease on ${device} from a gateway or a server in domain "${domain}"`,
        script: `${client} -i ${device}`,
      })),
    ...start.map((entry) => {
      const command = typeof entry === "string" ? entry : entry.try;
      return {
        purpose: `start ${quoted(command)}`,
        script: `/bin/sh -c ${shellWord(command)}`,
        advice: 'End the command with "&" if it stays in the foreground.',
        isOptional: typeof entry !== "string",
      };
    }),
  ];
}
