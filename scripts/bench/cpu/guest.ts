import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { installedPath } from "@simlab/node";

export interface GuestPlan {
  readonly kernel: string;
  readonly initrd: string;
  readonly append: string;
  readonly mebibytes: number;
  /** A disk that holds the three above. With it the machine starts from firmware, and has a display. */
  readonly disk?: string;
  readonly mac?: string;
  /** For simlab a connect string, for QEMU the options of `-netdev socket`. */
  readonly link?: string;
  /** Further words for each command line. */
  readonly flags?: Readonly<Record<"simlab" | "qemu", readonly string[]>>;
}

/** Each gives a command line for the same machine: one processor, one E1000, the console on standard output. */
export const SIMULATORS = {
  simlab: ({ kernel, initrd, append, mebibytes, disk, mac, link }: GuestPlan): string[] => [
    ...[process.execPath, installedPath("dist/simlab-node.js"), "--no-reboot", "--memory", `${mebibytes}M`],
    ...(disk ? ["--disk", disk] : ["--kernel", kernel, "--initrd", initrd, "--append", append]),
    ...(link && mac ? ["-m", link, "--mac", mac] : []),
  ],
  qemu: ({ kernel, initrd, append, mebibytes, disk, mac, link }: GuestPlan): string[] => [
    ...["qemu-system-x86_64", "-accel", "tcg", "-nodefaults", "-display", "none", "-serial", "stdio", "-no-reboot"],
    ...["-m", String(mebibytes)],
    ...(disk
      ? ["-vga", "std", "-drive", `file=${disk},format=raw,snapshot=on`]
      : ["-kernel", kernel, "-initrd", initrd, "-append", append]),
    ...(link ? ["-netdev", `socket,id=link,${link}`, "-device", `e1000,netdev=link,romfile=,mac=${mac}`] : []),
    ...(link ? [] : ["-netdev", "hubport,id=link,hubid=0", "-device", "e1000,netdev=link,romfile="]),
  ],
};

export type Simulator = keyof typeof SIMULATORS;

export interface Mark {
  readonly text: string;
  /** Host time since the process was started. */
  readonly seconds: number;
}

const PATIENCE_MILLISECONDS = 20 * 60_000;

/** A running guest, whose script prints marks: console lines that begin with "@@". */
export class Guest {
  readonly #process: ChildProcess;
  readonly #marks: Mark[] = [];
  readonly #recent: string[] = [];
  readonly #ended: Promise<unknown>;
  #changed = (): void => {};
  #isOver = false;

  constructor(simulator: Simulator, plan: GuestPlan) {
    const [program, ...options] = [...SIMULATORS[simulator](plan), ...(plan.flags?.[simulator] ?? [])];
    const start = performance.now();
    const child = spawn(program, options, { stdio: "pipe", timeout: PATIENCE_MILLISECONDS });
    this.#process = child;
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on("line", (line) => {
        if (this.#recent.push(line) > 20) this.#recent.shift();
        const text = /@@(.*)/.exec(line)?.[1];
        if (text !== undefined) this.#marks.push({ text, seconds: (performance.now() - start) / 1000 });
        this.#changed();
      });
    }
    this.#ended = once(child, "close").then(() => {
      this.#isOver = true;
      this.#changed();
    });
  }

  async nextMark(): Promise<Mark> {
    for (;;) {
      const mark = this.#marks.shift();
      if (mark) return mark;
      if (this.#isOver) throw new Error(`the guest ended early:\n${this.#recent.join("\n")}`);
      await new Promise<void>((resolve) => {
        this.#changed = resolve;
      });
    }
  }

  /** What all its threads have used so far. Linux only, whose tick is a hundredth of a second here. */
  get processorSeconds(): number {
    const fields = readFileSync(`/proc/${this.#process.pid}/stat`, "utf8").split(") ")[1].split(" ");
    const [user, system] = fields.slice(11).map(Number);
    return (user + system) / 100;
  }

  /** Linux only. */
  get residentMegabytes(): number {
    return (Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${this.#process.pid}/status`, "utf8"))?.[1]) * 1024) / 1e6;
  }

  async stop(): Promise<void> {
    this.#process.kill("SIGKILL");
    await this.#ended;
  }
}

export async function withGuest<Result>(
  simulator: Simulator,
  plan: GuestPlan,
  use: (guest: Guest) => Promise<Result>,
): Promise<Result> {
  const guest = new Guest(simulator, plan);
  try {
    return await use(guest);
  } finally {
    await guest.stop();
  }
}
