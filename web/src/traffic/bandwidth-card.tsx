import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { History } from "../../../src/admin/api/schemas.js";
import { SLOW_MS, usePoll } from "../api/use-poll.js";
import { Chart, type Line, type XAxis } from "../components/chart.js";
import { type Choices, Segmented } from "../components/fields.js";
import { Card } from "../components/panels.js";
import { bitRate, clockTime } from "../format.js";

export type Direction = "sent" | "received";

export const DIRECTIONS: Choices<Direction> = [
  ["sent", "Sent"],
  ["received", "Received"],
];
const SPANS: Choices<number> = [
  [300, "5 min"],
  [900, "15 min"],
  [3600, "1 hour"],
];
const TICK_SECONDS = [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800];
const LEAST_SPAN_SECONDS = 30;
const NO_SERIES = { plainKbps: [], trunkKbps: [] };

/** Plain against trunk bandwidth, from the history that the concentrator keeps. */
export function BandwidthCard({ path }: { path: string }): VNode {
  const [direction, setDirection] = useState<Direction>("sent");
  const [span, setSpan] = useState(3600);
  const { data: history, error } = usePoll<History>(path, SLOW_MS);
  const { x, lines } = useMemo(() => chartOf(history, direction, span), [history, direction, span]);

  const [plain, trunk] = lines.map(({ kbps }) => bitRate(kbps.at(-1)));
  const waiting = history ? "Measuring…" : (error?.message ?? "Loading…");
  const idle = !lines.some(({ kbps }) => kbps.some(Boolean));
  return (
    <Card
      title="Bandwidth"
      text="What the traffic would take as plain IP, and what the trunk takes."
      tools={
        <>
          <Segmented label="Direction" choices={DIRECTIONS} value={direction} onChange={setDirection} />
          <Segmented label="Time span" choices={SPANS} value={span} onChange={setSpan} />
        </>
      }
    >
      <Chart
        summary={`Bandwidth over time. The latest is ${plain} plain and ${trunk} on the trunk.`}
        x={x}
        lines={lines}
        placeholder={x.values.length < 2 ? waiting : idle ? "No traffic in this time" : undefined}
      />
    </Card>
  );
}

function chartOf(history: History | undefined, direction: Direction, span: number): { x: XAxis; lines: Line[] } {
  const times = history?.times ?? [];
  const now = times.at(-1) ?? Date.now() / 1000;
  const first = times.findIndex((time) => time >= now - span);
  const { plainKbps, trunkKbps } = history?.[direction] ?? NO_SERIES;
  return {
    x: {
      values: times.slice(first),
      // A young history fills the chart, instead of huddling at the end of an empty hour.
      range: [Math.min(times[first] ?? now, now - LEAST_SPAN_SECONDS), now],
      steps: TICK_SECONDS,
      tick: (time, step) => clockTime(time, step < 60),
      title: clockTime,
    },
    lines: [
      { kind: "plain", label: "Plain", kbps: plainKbps.slice(first) },
      { kind: "trunk", label: "Trunk", kbps: trunkKbps.slice(first) },
    ],
  };
}
