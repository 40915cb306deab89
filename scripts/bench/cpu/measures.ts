import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { startMediator } from "../mediator/switches.ts";
import { type GuestPlan, type Simulator, withGuest } from "./guest.ts";
import type { Images } from "./images.ts";
import { WORKLOADS } from "./workloads.ts";

export interface Sample {
  readonly seconds: number;
  readonly output: string;
}

/** Takes one sample of each of its figures. */
export type Measure = (simulator: Simulator) => Promise<Map<string, Sample>>;

const TCP_BYTES = 200_000_000;
const WGET_BYTES = 40_000_000;

/** A lean sender that leaves the work to the kernels and the link, and BusyBox's web server and client. */
export const TRANSFERS = {
  tcp: {
    bytes: TCP_BYTES,
    serve: "echo @@; /bench/programs receive 10.0.0.1",
    fetch: `/bench/programs transmit 10.0.0.1 ${TCP_BYTES}`,
  },
  wget: {
    bytes: WGET_BYTES,
    serve: `truncate -s ${WGET_BYTES} /tmp/file; httpd -h /tmp; echo @@`,
    fetch: "wget -qO- http://10.0.0.1/file | wc -c",
  },
};

const DEVICES = "mount -t proc proc /proc; mount -t devtmpfs devtmpfs /dev; dmesg -n 1";
const digested = (command: string): string => `{ ${command}; echo "status $?"; } 2>&1 | busybox md5sum`;

export interface BootKind {
  /** Default: the built-in image's command line. */
  readonly append?: string;
  readonly firmware?: boolean;
}

export async function bootMeasure(images: Images, name: string, { append, firmware }: BootKind): Promise<Measure> {
  const direct = await images.plan("echo @@init", "bare", append);
  const plan = firmware ? await images.onDisk(direct) : direct;
  return (simulator) =>
    withGuest(simulator, plan, async (guest) => {
      const { seconds, text } = await guest.nextMark();
      return new Map([[name, { seconds, output: text.slice(0, 4) }]]);
    });
}

/** All workloads in one boot, each for the first time, so that compiling them is counted. */
export async function workloadMeasure(images: Images, names: readonly string[]): Promise<Measure> {
  const steps = names.map((name) => `echo @@; echo "@@$(${digested(WORKLOADS[name])})"`);
  const plan = await images.plan([DEVICES, "cd /bench", ...steps].join("\n"), "all");
  return (simulator) =>
    withGuest(simulator, plan, async (guest) => {
      const samples = new Map<string, Sample>();
      for (const name of names) {
        const [start, end] = [await guest.nextMark(), await guest.nextMark()];
        samples.set(name, { seconds: end.seconds - start.seconds, output: end.text.trim() });
      }
      return samples;
    });
}

/** `undefined` if the host lacks the program. */
export function runNatively(images: Images, name: string): Sample | undefined {
  const start = performance.now();
  const run = spawnSync("busybox", ["sh", "-c", WORKLOADS[name]], { cwd: images.files, stdio: "ignore" });
  const seconds = (performance.now() - start) / 1000;
  if (run.status !== 0) return undefined;
  const { stdout } = spawnSync("busybox", ["sh", "-c", digested(WORKLOADS[name])], { cwd: images.files });
  return { seconds, output: stdout.toString().trim() };
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

export async function tcpMeasure(images: Images, name: keyof typeof TRANSFERS): Promise<Measure> {
  const { bytes, serve, fetch } = TRANSFERS[name];
  const setUp = (address: string): string =>
    `${DEVICES}; insmod /lib/modules/*/e1000.ko; ip addr add ${address}/24 dev eth0; ip link set eth0 up`;
  const receiver = await images.plan(`${setUp("10.0.0.1")}\n${serve}`, "programs");
  const transfer = `echo @@; echo "@@$(${fetch})"`;
  const sender = await images.plan(
    `${setUp("10.0.0.2")}\nuntil ping -c 1 -W 1 10.0.0.1; do :; done\n${transfer}`,
    "programs",
  );
  const between = (simulator: Simulator, first: string, second: string): Promise<Map<string, Sample>> =>
    withGuest(simulator, { ...receiver, mac: "fa:cd:21:00:00:01", link: first }, async (listening) => {
      await listening.nextMark();
      return withGuest(simulator, { ...sender, mac: "fa:cd:21:00:00:02", link: second }, async (guest) => {
        const [start, end] = [await guest.nextMark(), await guest.nextMark()];
        if (Number(end.text) !== bytes) throw new Error(`${simulator} delivered "${end.text}" bytes`);
        return new Map([[name, { seconds: end.seconds - start.seconds, output: end.text }]]);
      });
    });
  return async (simulator) => {
    if (simulator === "qemu") {
      const address = `127.0.0.1:${await freePort()}`;
      return between(simulator, `listen=${address}`, `connect=${address}`);
    }
    const mediator = await startMediator();
    try {
      return await between(simulator, `bench@127.0.0.1:${mediator.port}`, `bench@127.0.0.1:${mediator.port}`);
    } finally {
      await mediator.stop();
    }
  };
}

/** simlab's resident megabytes with an idle 128 MB guest. */
export async function idleMemory(images: Images): Promise<number> {
  const plan = await images.plan(`${DEVICES}; insmod /lib/modules/*/e1000.ko; echo @@; read line`, "bare");
  return withGuest("simlab", plan, async (guest) => {
    await guest.nextMark();
    await sleep(5000);
    return guest.residentMegabytes;
  });
}

/** The same at the end of each minute of fork and exec. */
export async function memoryOverTime(images: Images, minutes: number): Promise<number[]> {
  const plan: GuestPlan = await images.plan(
    `echo @@; while :; do echo x | /bin/cat | /bin/wc -c > /tmp/out; done`,
    "bare",
  );
  return withGuest("simlab", plan, async (guest) => {
    await guest.nextMark();
    const figures: number[] = [];
    while (figures.length < minutes) {
      await sleep(60_000);
      figures.push(guest.residentMegabytes);
    }
    return figures;
  });
}
