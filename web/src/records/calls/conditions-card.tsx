import { ChartNoAxesColumn } from "lucide-preact";
import type { VNode } from "preact";
import type { CallStory, Conditions } from "../../../../src/admin/api/record-schemas.js";
import { ColumnChart, type Series } from "../../components/column-chart.js";
import { Card, Stat } from "../../components/panels.js";
import { Empty } from "../../components/states.js";
import { bitRate, duration, milliseconds, percent, whole } from "../../format.js";
import { AUDIBLE_LOSS } from "../../traffic/health.js";
import { minuteTime } from "../times.js";

const MINUTE_MS = 60_000;
const AROUND_MINUTES = 5;
/** As many as the API gives. */
const MOST_MINUTES = 1440;

type Measure = Exclude<keyof Conditions, "start">;

/** What the tunnel was doing, minute by minute, around a call. */
export function ConditionsCard({ call }: { call: CallStory }): VNode {
  const title = "The tunnel at the time";
  if (call.conditions.length === 0) {
    return (
      <Card title={title}>
        <Empty icon={ChartNoAxesColumn} title="Not on record" text="No minute around this call has been kept." />
      </Card>
    );
  }
  const minuteOf = (time: string): number => Math.floor(Date.parse(time) / MINUTE_MS);
  const [first, last] = [minuteOf(call.startedAt), minuteOf(call.endedAt)];
  const known = new Map(call.conditions.map((conditions) => [minuteOf(conditions.start), conditions]));
  const length = Math.min(MOST_MINUTES, last - first + 1 + 2 * AROUND_MINUTES);
  const minutes = Array.from({ length }, (_, at) => first - AROUND_MINUTES + at);
  const isDuring = (minute: number): boolean => minute >= first && minute <= last;

  const slots = minutes.map((minute) => {
    const time = minuteTime(minute * MINUTE_MS);
    return { title: time, tick: time, marked: isDuring(minute) };
  });
  const series = (measure: Measure, kind: Series["kind"], label: string): Series => ({
    kind,
    label,
    values: minutes.map((minute) => known.get(minute)?.[measure] ?? null),
  });
  const during = (combine: (...values: number[]) => number, ...measures: Measure[]): number | null => {
    const all = minutes
      .filter(isDuring)
      .flatMap((minute) => measures.map((measure) => known.get(minute)?.[measure] ?? null));
    const measured = all.filter((value) => value !== null);
    return measured.length > 0 ? combine(...measured) : null;
  };
  const loss = during(Math.max, "sentLoss", "receivedLoss");
  const downSeconds = during((...values) => values.reduce((sum, value) => sum + value), "downSeconds");
  const charts = [
    {
      title: "WAN loss",
      format: percent,
      least: 0.02,
      series: [series("sentLoss", "crtp", "Sent"), series("receivedLoss", "trunk", "Received")],
    },
    { title: "Round trip", format: milliseconds, least: 20, series: [series("rttMs", "plain", "The longest")] },
    {
      title: "Trunk bandwidth",
      format: bitRate,
      least: 10,
      series: [series("sentKbps", "crtp", "Sent"), series("receivedKbps", "trunk", "Received")],
    },
    { title: "Calls at once", format: whole, least: 2, series: [series("calls", "plain", "The most")] },
  ];
  return (
    <Card title={title} text="The call's minutes are shaded, and the four figures are of those.">
      <div class="stats in-a-row ruled">
        <Stat
          label="WAN loss"
          value={percent(loss)}
          tone={(loss ?? 0) >= AUDIBLE_LOSS ? "warn" : undefined}
          note="At its highest"
        />
        <Stat label="Round trip" value={milliseconds(during(Math.max, "rttMs"))} note="At its longest" />
        <Stat
          label="Time down"
          value={duration(downSeconds)}
          tone={downSeconds ? "bad" : undefined}
          note="In any state but up"
        />
        <Stat label="Calls at once" value={whole(during(Math.max, "calls"))} note="At the most" />
      </div>
      <div class="chart-grid">
        {charts.map((chart) => (
          <div key={chart.title}>
            <h3>{chart.title}</h3>
            <ColumnChart {...chart} slots={slots} />
          </div>
        ))}
      </div>
    </Card>
  );
}
