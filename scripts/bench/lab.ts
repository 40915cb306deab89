// What whole labs promise. Linux only. Exits 1 if a promise is missed.
// Usage: npm run bench:lab -- [start] [idle] [tcp] [scale] [--rounds N] [--megabytes N] [--machines 5,50]
import { parseArgs } from "node:util";
import { qemuFirstPing } from "./lab/qemu-pair.ts";
import { segment, timeLab } from "./lab/runs.ts";

/** For the noise in figures that should be equal. */
const LINEAR_TOLERANCE = 1.1;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    megabytes: { type: "string", default: "200" },
    rounds: { type: "string", default: "5" },
    machines: { type: "string", default: "5,10,25,50" },
  },
});

function report(what: string, figure: string, promise: string, isMet: boolean): void {
  console.log(`${what.padEnd(34)}${figure.padEnd(44)}${promise.padEnd(16)}${isMet ? "met" : "MISSED"}`);
  if (!isMet) process.exitCode = 1;
}

/** The two take turns, so that a change in the host's load falls on both. Their medians are compared. */
async function compare(what: string, most: number, ...measures: (() => Promise<number>)[]): Promise<void> {
  const rounds: number[][] = [];
  while (rounds.length < Number(values.rounds)) rounds.push([await measures[0](), await measures[1]()]);
  const [ours, theirs] = [0, 1].map(
    (side) => rounds.map((round) => round[side]).sort((one, other) => one - other)[rounds.length >> 1],
  );
  const figure = `${ours.toFixed(2)} against ${theirs.toFixed(2)} s: ${(ours / theirs).toFixed(2)}x`;
  report(what, figure, `at most ${most}x`, ours <= most * theirs);
}

async function start(): Promise<void> {
  const lab = segment(2, [{ machine: "m1", run: "ping -c 1 10.0.0.2" }]);
  await compare("First ping, warm against QEMU", 0.5, async () => (await timeLab(lab)).stepEnds[0], qemuFirstPing);
}

async function idle(): Promise<void> {
  const [{ seconds }] = (await timeLab(segment(2, [{ wait: "1h" }]))).report.steps;
  report("An idle hour of two machines", `${seconds.toFixed(1)} s`, "at most 36 s", seconds <= 36);
}

async function tcp(): Promise<void> {
  const megabytes = Number(values.megabytes);
  const send = `nc -ll -p 5000 -e dd if=/dev/zero bs=100000 count=${megabytes * 10} status=none &`;
  const receive = "nc 10.0.0.2 5000 -e sh -c 'dd bs=100000 iflag=fullblock of=/dev/null 2>/tmp/count'; cat /tmp/count";
  const lab = segment(2, [{ machine: "m1", run: receive, expect: `${megabytes * 10}+0 records in` }], [send]);
  const seconds = (flags: string[]) => async (): Promise<number> => (await timeLab(lab, flags)).report.steps[0].seconds;
  await compare(`${megabytes} MB of TCP, lockstep / paced`, 1.5, seconds([]), seconds(["--paced"]));
}

async function scale(): Promise<void> {
  const perMachine: { seconds: number; megabytes: number }[] = [];
  for (const count of values.machines.split(",").map(Number)) {
    const run = `for peer in $(seq ${count}); do ping -q -c 1 10.0.0.$peer >/dev/null || exit; done`;
    const pings = Array.from({ length: count }, (_, index) => ({ machine: `m${index + 1}`, run }));
    const { stepEnds, megabytes } = await timeLab(
      segment(count, [{ wait: "1ms" }, ...pings, { wait: "1m" }]),
      [],
      count + 1,
    );
    const reach = `all pairs pinged in ${(stepEnds[count] - stepEnds[0]).toFixed(1)} s`;
    console.log(`${count} machines: up in ${stepEnds[0].toFixed(2)} s, ${reach}, ${Math.round(megabytes)} MB`);
    perMachine.push({ seconds: stepEnds[0] / count, megabytes: megabytes / count });
  }
  for (const unit of ["seconds", "megabytes"] as const) {
    const [few, many] = [perMachine[0][unit], perMachine[perMachine.length - 1][unit]];
    const figure = `${many.toPrecision(3)} in the largest lab, ${few.toPrecision(3)} in the smallest`;
    report(`Per machine, ${unit}`, figure, "linear", many <= few * LINEAR_TOLERANCE);
  }
}

const MEASURES: Record<string, () => Promise<void>> = { start, idle, tcp, scale };
const unknown = positionals.find((name) => !Object.hasOwn(MEASURES, name));
if (unknown) throw new Error(`There is no measure "${unknown}". Choose from: ${Object.keys(MEASURES).join(", ")}.`);

// Fills the caches.
await timeLab(segment(1, []));
for (const name of positionals.length > 0 ? positionals : Object.keys(MEASURES)) await MEASURES[name]();
