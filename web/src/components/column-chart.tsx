import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Figure } from "./panels.js";

export interface Slot {
  title: string;
  tick: string;
  /** It stands out from the others. */
  marked?: boolean;
}

export interface Series {
  /** Also the name of its colour in the theme. */
  kind: "plain" | "trunk" | "crtp" | "warn" | "bad";
  label: string;
  /** One for each slot. Null was not measured, and has no column, where zero has a thin one. */
  values: (number | null)[];
}

interface ColumnChartProps {
  title: string;
  slots: Slot[];
  series: Series[];
  format: (value: number | null) => string;
  /** The axis reaches at least this far, so that trifles look small. */
  least: number;
  /** The later series stand in front of the earlier, and not beside them. */
  overlaid?: boolean;
  tall?: boolean;
}

const MOST_TICKS = 4;

/** A figure for each period. It is not drawn on a canvas, so it prints sharply and at the paper's width. */
export function ColumnChart({ title, slots, series, format, least, overlaid, tall }: ColumnChartProps): VNode {
  const [pointed, setPointed] = useState<number | null>(null);
  const measured = series.flatMap(({ values }) => values.filter((value) => value !== null));
  const highest = measured.length > 0 ? Math.max(...measured) : null;
  const top = highest === null || highest <= least ? least : roundUp(highest);
  const tickEvery = Math.ceil(slots.length / MOST_TICKS);
  const slot = pointed === null ? undefined : slots[pointed];
  return (
    <figure class={`columns-chart ${tall ? "tall" : ""}`}>
      <div class="columns-axis" aria-hidden="true">
        <span>{format(top)}</span>
        <span>{format(top / 2)}</span>
        <span>0</span>
      </div>
      <div
        class={`columns-plot ${overlaid ? "overlaid" : ""}`}
        role="img"
        aria-label={`${title}. The highest is ${format(highest)}.`}
        onPointerLeave={({ pointerType }) => pointerType === "mouse" && setPointed(null)}
      >
        {slots.map(({ tick, marked }, at) => (
          <div
            key={at}
            class={`${marked ? "marked" : ""} ${at === pointed ? "pointed" : ""}`}
            data-tick={at % tickEvery === Math.floor((tickEvery - 1) / 2) ? tick : undefined}
            onPointerEnter={() => setPointed(at)}
          >
            {series.map(({ kind, values }) => {
              const value = values[at] ?? null;
              return (
                <i
                  key={kind}
                  class={value === 0 ? "zero" : kind}
                  style={value === null ? { visibility: "hidden" } : { height: `${(100 * value) / top}%` }}
                />
              );
            })}
          </div>
        ))}
      </div>
      <figcaption>
        {series.map(({ kind, label, values }) => (
          <span key={kind} class={`key ${kind}`}>
            {label}
            {slot && (
              <b>
                <Figure text={format(values[pointed!] ?? null)} />
              </b>
            )}
          </span>
        ))}
        {slot && <b>{slot.title}</b>}
      </figcaption>
    </figure>
  );
}

/** To a figure whose half is round too. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(value));
  // Half of a small count must be whole.
  const steps = unit === 1 ? [1, 2, 4, 6, 8] : [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8];
  return unit * (steps.find((step) => step * unit >= value) ?? 10);
}
