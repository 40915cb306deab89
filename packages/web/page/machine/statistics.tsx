import type { Statistics as Counts } from "@simlab/lab/api";
import { useRef } from "preact/hooks";
import { ask } from "../api/connection.ts";
import { usePolled } from "../api/polling.ts";
import { lab, ports } from "../api/state.ts";
import { count, scaled, stopwatch } from "../format.ts";
import { Unanswered } from "../parts/empty.tsx";
import { Facts } from "../parts/facts.tsx";
import { Chart, SHOWN_SECONDS } from "./chart.tsx";

const POLL_MILLISECONDS = 1000;
const SHOWN_CODES = 16;

/** `at` is in seconds of the host's time, and `sent` and `received` are rates already. */
type Sample = Counts & { at: number; sent: number; received: number };
type Measure = (now: Sample, before: Sample) => number;

const rateOf =
  (key: Exclude<keyof Counts, "postCodes">): Measure =>
  (now, before) =>
    Math.round(Math.max(0, now[key] - before[key]) / (now.at - before.at));
/** An instruction takes one nanosecond of the machine's time, and the rest of that time it is halted. */
const load: Measure = (now, before) =>
  Math.max(0, (100 * (now.instructions - before.instructions)) / (now.time - before.time)) || 0;

const CHARTS: { title: string; unit: string; top: number; needsLab?: boolean; series: Record<string, Measure> }[] = [
  { title: "Speed", unit: "IPS", top: 1e6, series: { instructions: rateOf("instructions") } },
  { title: "Processor", unit: "%", top: 100, series: { busy: load } },
  { title: "Disks", unit: "B/s", top: 1000, series: { read: rateOf("diskRead"), written: rateOf("diskWritten") } },
  {
    title: "Network",
    unit: "bit/s",
    top: 1000,
    needsLab: true,
    series: { in: ({ received }) => Math.round(8 * received), out: ({ sent }) => Math.round(8 * sent) },
  },
  {
    title: "Events",
    unit: "/s",
    top: 10,
    series: { interrupts: rateOf("interrupts"), exceptions: rateOf("exceptions") },
  },
  {
    title: "Device accesses",
    unit: "/s",
    top: 10,
    series: { ports: rateOf("portAccesses"), MMIO: rateOf("mmioAccesses") },
  },
  {
    title: "Code",
    unit: "/s",
    top: 10,
    series: { translated: rateOf("translations"), invalidated: rateOf("invalidations") },
  },
];

function PostCodes({ codes }: { codes: string[] | undefined }) {
  if (!codes?.length) return <span class="muted">{codes ? "No code yet" : "Only a machine with firmware has it"}</span>;
  return (
    <span class="post-codes" title="The latest is last">
      {codes.slice(-SHOWN_CODES).map((code, index) => (
        <code key={index}>{code}</code>
      ))}
    </span>
  );
}

/** It collects samples behind the other views too, so that there is something to see. */
export function Statistics({ machine, isShown }: { machine: string; isShown: boolean }) {
  const kept = useRef<Sample[]>([]);
  const sample = async (): Promise<Sample[]> => {
    const counts = await ask("statistics", { machine });
    const at = performance.now() / 1000;
    const own = [...ports.peek()].filter(([key]) => key.startsWith(`${machine}:`));
    const sum = (rate: "rateIn" | "rateOut"): number => own.reduce((total, [, port]) => total + port[rate], 0);
    const recent = kept.current.filter((earlier) => earlier.at > at - SHOWN_SECONDS - 3);
    kept.current = [...recent, { ...counts, at, sent: sum("rateIn"), received: sum("rateOut") }];
    return kept.current;
  };
  const { value: samples, error } = usePolled(sample, POLL_MILLISECONDS, [machine]);
  if (!isShown) return null;
  if (!samples) return <Unanswered error={error} />;
  const latest = samples[samples.length - 1];
  const later = samples.slice(1);
  return (
    <div class="sheet statistics">
      <Facts
        of={{
          "Machine time": stopwatch(latest.time),
          Instructions: count(latest.instructions),
          Disks: `${scaled(latest.diskRead, "B")} read, ${scaled(latest.diskWritten, "B")} written`,
          "Port 80": <PostCodes codes={latest.postCodes} />,
        }}
      />
      <div class="charts">
        {CHARTS.filter(({ needsLab }) => lab.value || !needsLab).map(({ series, ...chart }) => (
          <Chart
            key={chart.title}
            {...chart}
            times={later.map(({ at }) => at - latest.at)}
            series={Object.entries(series).map(([name, measure]) => ({
              name,
              values: later.map((now, index) => measure(now, samples[index])),
            }))}
          />
        ))}
      </div>
      <p class="hint">Rates are per second of real time.</p>
    </div>
  );
}
