import { createHash } from "node:crypto";
import { isIPv6 } from "node:net";
import { gatewaySettings } from "@simlab/mediator";
import { formatMac } from "@simlab/wire";
import { UNPACK_LATE_FILES } from "../boot/late-files.ts";
import { MINUTE } from "../duration.ts";
import { Failure } from "../errors.ts";
import { quoted } from "../file/problems.ts";
import { seedRecord } from "../image/seed-program.ts";
import type { Lab, Machine, Nic } from "../lab.ts";
import { PERFORMED_OUTPUT, shellWord } from "./agent.ts";
import type { BootFiles } from "./boot-files.ts";
import { drivenMedia } from "./boot-files.ts";
import { lastLines } from "./console.ts";
import type { RunningMachine } from "./machine.ts";

const TIMEOUT = MINUTE;
const DHCP_ATTEMPTS = 30;
const SHOWN_LINES = 20;
const TASK_MARKER = "\0simlab task\0";

export interface Task {
  /** Completes "could not ...". */
  purpose: string;
  script: string;
  /** For when it never ends. */
  advice?: string;
}

function entropyTask({ seed }: Lab, { name }: Machine): Task {
  const record = seedRecord(createHash("sha256").update(`entropy ${seed} ${name}`).digest());
  const escaped = [...record].map((byte) => `\\${byte.toString(8)}`).join("");
  return { purpose: "seed its random generator", script: `printf '${escaped}' | simlab-seed >/dev/urandom` };
}

function adapterTask({ domains }: Lab, { device, domain, addresses, via }: Nic, index: number): Task {
  const { mtu, gateway } = domains[domain];
  const settings = gatewaySettings(gateway);
  const server = `nameserver ${settings?.ip.split("/")[0]}`;
  const lines = [
    // The lab file was checked for duplicates, and the guest's own check would hold the addresses back for seconds.
    addresses.some(({ address }) => isIPv6(address)) && `echo 0 >/proc/sys/net/ipv6/conf/${device}/accept_dad`,
    mtu && `ip link set ${device} mtu ${mtu}`,
    ...addresses.map(({ address, length }) => {
      const broadcast = isIPv6(address) || length > 30 ? "" : " broadcast +";
      return `ip address add ${address}/${length}${broadcast} dev ${device}`;
    }),
    `ip link set ${device} up`,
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

/** What a machine that booted by itself has had from the start. `date` is in seconds since 1970. */
function sharedBootTasks({ nics }: Machine, { lateFiles }: BootFiles, date: number): Task[] {
  return [
    {
      purpose: "set its clock",
      script: `busybox date -s @${date} >/dev/null\n[ ! -e /dev/rtc0 ] || busybox hwclock -uw`,
    },
    ...nics.map(({ device, mac }) => ({
      purpose: `give ${device} its address`,
      script: `busybox ip link set ${device} address ${formatMac(mac)}`,
    })),
    ...(lateFiles ? [{ purpose: "unpack its files", script: UNPACK_LATE_FILES }] : []),
  ];
}

/** All that makes one boot of the image into this machine, and needs no other machine. */
export function identityTasks(lab: Lab, machine: Machine, boot: BootFiles, date: number): Task[] {
  return [
    entropyTask(lab, machine),
    ...(boot.shared ? sharedBootTasks(machine, boot, date) : []),
    { purpose: "take its name", script: `echo ${machine.name} >/proc/sys/kernel/hostname` },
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
    ...start.map((command) => ({
      purpose: `start ${quoted(command)}`,
      script: `/bin/sh -c ${shellWord(command)}`,
      advice: 'End the command with "&" if it stays in the foreground.',
    })),
  ];
}

/**
 * Runs each machine's tasks in order, all machines side by side, and throws at the first that fails. If `quiet`, their
 * output is fetched only then.
 */
export async function performTasks(
  machines: RunningMachine[],
  tasksOf: (machine: Machine) => Task[],
  { quiet = false } = {},
): Promise<void> {
  const mark = `printf '${TASK_MARKER.replaceAll("\0", "\\0")}'`;
  const started = machines
    .map((machine) => ({ machine, tasks: tasksOf(machine.definition) }))
    .filter(({ tasks }) => tasks.length > 0)
    .map(({ machine, tasks }) => {
      const script = ["set -e", ...tasks.flatMap((task) => [mark, task.script])].join("\n");
      return { machine, tasks, job: quiet ? machine.agent.perform(script) : machine.agent.start(script) };
    });
  for (const { machine, tasks, job } of started) {
    const { exit, error, output: passedOn } = await machine.finish(job, TIMEOUT);
    if (exit === 0) continue;
    const output = quiet
      ? (await machine.finish(machine.agent.start(`cat ${PERFORMED_OUTPUT}`), TIMEOUT)).output
      : passedOn;
    const outputs = output.toString().split(TASK_MARKER);
    const { purpose, advice = "" } = tasks[Math.max(0, outputs.length - 2)];
    const cause = error === undefined ? `the exit status is ${exit}.` : `${error}. ${advice}`;
    const said = lastLines(Buffer.from(outputs[outputs.length - 1]), SHOWN_LINES);
    throw new Failure(`machine "${machine.definition.name}" could not ${purpose}: ${cause}\n${said}`.trimEnd());
  }
}
