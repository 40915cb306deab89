// The mediator beside Debian's vde_switch, under the same load generator. Linux only. Exits 1 if a target is missed.
import { spawnSync } from "node:child_process";
import { type CrowdCost, measureCrowd, measureRate } from "./mediator/load.ts";
import { type Switch, startMediator, startVde } from "./mediator/switches.ts";

/** How many times vde_switch's rate is promised, by frame length. */
const RATE_TARGETS = new Map([
  [64, 5],
  [1514, 2],
]);
/** Frames in flight. Each switch is credited with its best. */
const WINDOWS = [16, 128, 1024];
const CROWDS = [50, 500];
const CROWD_TURNS = 3;
const CLIENTS_PER_DOMAIN = 10;
const MEMORY_TARGET_MEBIBYTES = 256;
const FLAT_WITHIN = 1.5;

function report(what: string, figure: string, target: string, met: boolean): void {
  console.log(`${what.padEnd(44)}${figure.padEnd(52)}${target.padEnd(16)}${met ? "met" : "MISSED"}`);
  if (!met) process.exitCode = 1;
}

async function using<Result>(
  start: () => Promise<Switch>,
  measure: (subject: Switch) => Promise<Result>,
): Promise<Result> {
  const subject = await start();
  try {
    return await measure(subject);
  } finally {
    await subject.stop();
  }
}

async function bestRate(start: () => Promise<Switch>, length: number): Promise<number> {
  let best = 0;
  for (const window of WINDOWS)
    best = Math.max(best, await using(start, (subject) => measureRate(subject, length, window)));
  return best;
}

/** The two sizes take turns, and each is credited with its cheapest turn and its highest peak of memory. */
async function bestCrowds(perDomain: number): Promise<CrowdCost[]> {
  const best = CROWDS.map(() => ({ nanosecondsPerFrame: Infinity, peakMebibytes: 0 }));
  for (let turn = 0; turn < CROWD_TURNS; turn++) {
    for (const [index, clients] of CROWDS.entries()) {
      const cost = await using(startMediator, (subject) => measureCrowd(subject, clients, perDomain));
      best[index].nanosecondsPerFrame = Math.min(best[index].nanosecondsPerFrame, cost.nanosecondsPerFrame);
      best[index].peakMebibytes = Math.max(best[index].peakMebibytes, cost.peakMebibytes);
    }
  }
  return best;
}

if (["vde_switch", "vde_plug"].some((program) => spawnSync(program, ["--help"]).error)) {
  console.error("This benchmark needs Debian's vde-switch and vdeplug. Run: npm run setup");
  process.exit(1);
}

const count = (value: number): string => Math.round(value).toLocaleString("en");

for (const [length, target] of RATE_TARGETS) {
  const theirs = await bestRate(startVde, length);
  const ours = await bestRate(startMediator, length);
  const figure = `${count(ours)} against ${count(theirs)}: ${(ours / theirs).toFixed(1)}x`;
  report(`frames/s at ${length} bytes, against vde_switch`, figure, `at least ${target}x`, ours >= target * theirs);
}

for (const perDomain of [CLIENTS_PER_DOMAIN, Infinity]) {
  const [few, many] = await bestCrowds(perDomain);
  const growth = many.nanosecondsPerFrame / few.nanosecondsPerFrame;
  const figure = `${count(few.nanosecondsPerFrame)} ns at 50 clients, ${count(many.nanosecondsPerFrame)} ns at 500: ${growth.toFixed(2)}x`;
  const layout = perDomain === Infinity ? "one domain" : `${perDomain} to a domain`;
  report(`CPU per unicast frame, ${layout}`, figure, `within ${FLAT_WITHIN}x`, growth <= FLAT_WITHIN);
  if (perDomain === Infinity) continue;
  const memory = many.peakMebibytes;
  report(
    "peak memory, 500 clients in 50 domains",
    `${count(memory)} MB`,
    `under ${MEMORY_TARGET_MEBIBYTES} MB`,
    memory < MEMORY_TARGET_MEBIBYTES,
  );
}
