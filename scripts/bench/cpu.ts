// simlab beside QEMU's TCG, on identical guests, by the host's clock. Linux only. Exits 1 if a target is missed.
//   npm run bench -- [--rounds N] [--soak MINUTES] [FIGURE...]
import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import type { Simulator } from "./cpu/guest.ts";
import { Images } from "./cpu/images.ts";
import * as measures from "./cpu/measures.ts";
import { WORKLOADS } from "./cpu/workloads.ts";

const TARGET = { mean: 1, worst: 2, boot: 2, tcp: 1, idleMegabytes: 250, growth: 1.1 };
const BOOTS = { boot: {}, "boot-plain": { append: "console=ttyS0" }, "boot-firmware": { firmware: true } };
const FIGURES = [...Object.keys(BOOTS), ...Object.keys(WORKLOADS), "tcp", "wget", "memory"];

const { values, positionals } = parseArgs({
  options: { rounds: { type: "string", default: "3" }, soak: { type: "string", default: "0" } },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !FIGURES.includes(name));
if (unknown || !(Number(values.rounds) >= 1)) {
  console.error(`Usage: npm run bench -- [--rounds N] [--soak MINUTES] [${FIGURES.join("|")}]...`);
  process.exit(2);
}
const wanted = (name: string): boolean => positionals.length === 0 || positionals.includes(name);
const median = (numbers: number[]): number => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
const columns = (name: string, ...cells: string[]): void =>
  console.log(name.padEnd(14) + cells.map((cell) => cell.padStart(12)).join(""));

function judge(what: string, figure: number, limit: number): void {
  console.log(
    `${what.padEnd(46)}${figure.toFixed(2).padStart(8)}   at most ${limit}: ${figure <= limit ? "met" : "MISSED"}`,
  );
  if (!(figure <= limit)) process.exitCode = 1;
}

/** Alternates the simulators, prints a row for each figure, and gives simlab's median time over QEMU's. */
async function compare(images: Images, measure: measures.Measure): Promise<Map<string, number>> {
  const rounds: Record<Simulator, Map<string, measures.Sample>[]> = { simlab: [], qemu: [] };
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const simulator of ["simlab", "qemu"] as const) rounds[simulator].push(await measure(simulator));
  }
  const ratios = new Map<string, number>();
  for (const name of rounds.simlab[0].keys()) {
    const [ours, theirs] = [rounds.simlab, rounds.qemu].map((samples) =>
      samples.flatMap((each) => each.get(name) ?? []),
    );
    const native = name in WORKLOADS ? measures.runNatively(images, name) : undefined;
    const outputs = new Set([...ours, ...theirs, ...(native ? [native] : [])].map(({ output }) => output));
    if (outputs.size > 1) throw new Error(`the outputs of ${name} differ: ${[...outputs].join(", ")}`);
    const [own, peer] = [ours, theirs].map((samples) => median(samples.map(({ seconds }) => seconds)));
    ratios.set(name, own / peer);
    columns(name, own.toFixed(2), peer.toFixed(2), native?.seconds.toFixed(2) ?? "-", (own / peer).toFixed(2));
  }
  return ratios;
}

async function run(images: Images): Promise<void> {
  console.log(
    `${cpus().length} x ${cpus()[0].model}, Node ${process.version}; medians of ${values.rounds}, in seconds`,
  );
  columns("", "simlab", "QEMU", "native", "ratio");
  const boots: number[] = [];
  for (const [name, kind] of Object.entries(BOOTS)) {
    if (wanted(name)) boots.push(...(await compare(images, await measures.bootMeasure(images, name, kind))).values());
  }
  const names = Object.keys(WORKLOADS).filter(wanted);
  const ratios = names.length
    ? [...(await compare(images, await measures.workloadMeasure(images, names))).values()]
    : [];
  const transfers = new Map<string, number>();
  for (const name of (["tcp", "wget"] as const).filter(wanted)) {
    for (const [, ratio] of await compare(images, await measures.tcpMeasure(images, name))) transfers.set(name, ratio);
  }

  console.log();
  if (ratios.length) {
    const mean = ratios.reduce((product, ratio) => product * ratio) ** (1 / ratios.length);
    judge("Geometric mean of the workloads, time / QEMU", mean, TARGET.mean);
    judge("Worst workload, time / QEMU", Math.max(...ratios), TARGET.worst);
  }
  if (boots.length) judge("Cold boot to init, time / QEMU", Math.max(...boots), TARGET.boot);
  for (const [name, ratio] of transfers) judge(`TCP between guests (${name}), time / QEMU`, ratio, TARGET.tcp);
  if (wanted("memory"))
    judge("Resident MB with an idle 128 MB guest", await measures.idleMemory(images), TARGET.idleMegabytes);
  if (Number(values.soak) >= 2) {
    const figures = await measures.memoryOverTime(images, Number(values.soak));
    console.log(`Resident MB after each minute of fork/exec: ${figures.map(Math.round).join(" ")}`);
    judge("The last minute's over the first's", figures[figures.length - 1] / figures[0], TARGET.growth);
  }
}

const folder = mkdtempSync(join(tmpdir(), "simlab-bench-"));
try {
  await run(await Images.prepare(folder));
} finally {
  rmSync(folder, { recursive: true });
}
