import { useEffect, useRef } from "preact/hooks";
import uPlot from "uplot";
import { scaled } from "../format.ts";
import { useSize } from "../parts/size.ts";
import { theme } from "../preferences.ts";

const HEIGHT = 104;
export const SHOWN_SECONDS = 60;
const FILL_OPACITY = "22";

export interface ChartProps {
  title: string;
  unit: string;
  /** Seconds before now, as negative numbers. */
  times: number[];
  series: { name: string; values: number[] }[];
  /** The least top of the scale. */
  top: number;
}

function create(element: HTMLElement, { series, top }: ChartProps): uPlot {
  const style = getComputedStyle(element);
  const colour = (name: string): string => style.getPropertyValue(`--${name}`);
  const axis = {
    stroke: colour("muted"),
    font: `10px ${style.fontFamily}`,
    grid: { stroke: colour("line"), width: 1 },
    ticks: { show: false },
  };
  const options: uPlot.Options = {
    width: element.clientWidth,
    height: HEIGHT,
    padding: [8, 18, 0, 0],
    legend: { show: false },
    cursor: { show: false },
    scales: {
      x: { time: false, range: [-SHOWN_SECONDS, 0] },
      y: { range: (_plot, _least, most) => [0, Math.max(top, most ?? 0)] },
    },
    axes: [
      {
        ...axis,
        size: 20,
        incrs: [15, 30],
        values: (_plot, ticks) => ticks.map((tick) => (tick ? `${tick} s` : "now")),
      },
      { ...axis, size: 44, space: 24, values: (_plot, ticks) => ticks.map((tick) => scaled(tick)) },
    ],
    series: [
      {},
      ...series.map((_, index) => {
        const stroke = colour(`series-${index + 1}`);
        return { stroke, fill: stroke + FILL_OPACITY, width: 1.5, points: { show: false } };
      }),
    ],
  };
  return new uPlot(options, [[], ...series.map(() => [])], element);
}

export function Chart(props: ChartProps) {
  const { title, unit, times, series } = props;
  const element = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const { width } = useSize(element);
  useEffect(() => {
    if (!element.current || width === 0) return;
    const created = create(element.current, props);
    plot.current = created;
    return () => created.destroy();
  }, [width, theme.value]);
  useEffect(() => plot.current?.setData([times, ...series.map(({ values }) => values)]));
  return (
    <figure class="chart">
      <figcaption>
        <h3>{title}</h3>
        {series.map(({ name, values }, index) => (
          <span key={name} class={`series-${index + 1}`}>
            {name} <b>{scaled(values.at(-1) ?? 0, unit)}</b>
          </span>
        ))}
      </figcaption>
      <div ref={element} style={{ height: `${HEIGHT}px` }} />
    </figure>
  );
}
