import type { VNode } from "preact";
import { useContext, useLayoutEffect, useRef, useState } from "preact/hooks";
import uPlot from "uplot";
import { bitRate, roundBitRate } from "../format.js";
import { ThemeContext } from "../shell/theme.js";
import { Figure } from "./panels.js";

export interface Line {
  /** Also the name of its colour in the theme. */
  kind: "plain" | "crtp" | "trunk";
  label: string;
  kbps: (number | null)[];
}

export interface XAxis {
  values: number[];
  range: [from: number, to: number];
  /** The distances that ticks may have. */
  steps: number[];
  tick: (value: number, step: number) => string;
  /** Names the point under the pointer. */
  title: (value: number) => string;
}

interface ChartProps {
  /** What a screen reader says in its place. */
  summary: string;
  x: XAxis;
  /** The first is plain RTP and the last the trunk. The band between them is what is saved. */
  lines: Line[];
  /** Covers a chart that has nothing to show. */
  placeholder?: string | undefined;
}

const FONT = '12px "Inter Variable", system-ui, sans-serif';
const LEAST_KBPS = 10;

/** Bandwidth as lines. The legend gives their values under the pointer. */
export function Chart(props: ChartProps): VNode {
  const { summary, x, lines, placeholder } = props;
  const theme = useContext(ThemeContext);
  const frame = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const latest = useRef(props);
  const [pointed, setPointed] = useState<number | null>(null);
  latest.current = props;

  useLayoutEffect(() => {
    const element = frame.current!;
    const size = (): { width: number; height: number } => ({
      width: element.clientWidth,
      height: element.clientHeight,
    });
    const chart = new uPlot(
      { ...size(), ...optionsOf(() => latest.current, setPointed) },
      dataOf(latest.current),
      element,
    );
    const observer = new ResizeObserver(() => chart.setSize(size()));
    observer.observe(element);
    plot.current = chart;
    return () => {
      observer.disconnect();
      chart.destroy();
    };
  }, [theme]);

  useLayoutEffect(() => plot.current?.setData(dataOf(props)), [x, lines]);

  const pointedX = pointed === null ? undefined : x.values[pointed];
  return (
    <figure class="chart">
      <div class="chart-frame" ref={frame} role="img" aria-label={summary} />
      {placeholder && <p class="chart-placeholder">{placeholder}</p>}
      <figcaption>
        {lines.map(({ kind, label, kbps }) => (
          <span key={kind} class={`key ${kind}`}>
            {label}
            {pointedX !== undefined && (
              <b>
                <Figure text={bitRate(kbps[pointed!])} />
              </b>
            )}
          </span>
        ))}
        {pointedX === undefined ? <span class="key saved">Saved</span> : <b>{x.title(pointedX)}</b>}
      </figcaption>
    </figure>
  );
}

const dataOf = ({ x, lines }: ChartProps): uPlot.AlignedData => [x.values, ...lines.map(({ kbps }) => kbps)];

function optionsOf(
  props: () => ChartProps,
  onPoint: (index: number | null) => void,
): Omit<uPlot.Options, "width" | "height"> {
  const style = getComputedStyle(document.documentElement);
  const colour = (name: string): string => style.getPropertyValue(`--${name}`);
  const axis: uPlot.Axis = { font: FONT, stroke: colour("muted"), ticks: { show: false }, gap: 8 };
  const { lines } = props();
  return {
    legend: { show: false },
    pxAlign: false,
    padding: [12, 32, 0, 0],
    cursor: { y: false, drag: { x: false, y: false }, points: { size: 8 } },
    scales: {
      x: { time: false, range: () => props().x.range },
      y: { range: (_plot, _least, most) => [0, 1.15 * Math.max(most ?? 0, LEAST_KBPS)] },
    },
    axes: [
      {
        ...axis,
        size: 30,
        space: 90,
        grid: { show: false },
        incrs: () => props().x.steps,
        values: (_plot, ticks, _axis, _space, step) => ticks.map((tick) => props().x.tick(tick, step)),
      },
      {
        ...axis,
        size: 78,
        space: 44,
        grid: { stroke: colour("line"), width: 1 },
        values: (_plot, ticks) => ticks.map((tick) => (tick === 0 ? "0" : roundBitRate(tick))),
      },
    ],
    series: [
      {},
      ...lines.map(({ kind }) => ({
        stroke: colour(kind),
        width: kind === "trunk" ? 2.25 : 1.75,
        points: { show: false },
        ...(kind === "crtp" && { dash: [5 * devicePixelRatio, 4 * devicePixelRatio] }),
        ...(kind === "trunk" && { fill: colour("trunk-fill") }),
      })),
    ],
    bands: [{ series: [1, lines.length], fill: colour("saved-fill") }],
    hooks: { setCursor: [(plot) => onPoint(plot.cursor.idx ?? null)] },
  };
}
