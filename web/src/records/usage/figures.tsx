import type { ComponentChildren, VNode } from "preact";
import type { Usage } from "../../../../src/admin/api/record-schemas.js";
import { ColumnChart } from "../../components/column-chart.js";
import { Figure, Stat } from "../../components/panels.js";
import { byteCount, decimal, duration, percent, UNKNOWN, whole } from "../../format.js";
import type { Period } from "./periods.js";

/** A row's bytes are what this end sent, and its `received` what the far ends did. */
export type Way = "sent" | "received" | "both";

type Totals = Pick<Usage, "plainBytes" | "trunkBytes" | "calls" | "peakCalls" | "downSeconds" | "recordedSeconds">;

export function totalsOf(rows: readonly Usage[], way: Way): Totals {
  const parts = rows.flatMap((row) => ({ sent: [row], received: [row.received], both: [row, row.received] })[way]);
  const sum = <Key extends string>(of: readonly Record<Key, number>[], key: Key): number =>
    of.reduce((total, each) => total + each[key], 0);
  return {
    plainBytes: sum(parts, "plainBytes"),
    trunkBytes: sum(parts, "trunkBytes"),
    calls: sum(rows, "calls"),
    peakCalls: Math.max(...rows.map(({ peakCalls }) => peakCalls)),
    downSeconds: sum(rows, "downSeconds"),
    recordedSeconds: sum(rows, "recordedSeconds"),
  };
}

const savingsOf = ({ plainBytes, trunkBytes }: Totals): number | null =>
  plainBytes > 0 ? 1 - trunkBytes / plainBytes : null;

/** Rounded down, so that an outage never reads as 100%. */
function availabilityOf({ downSeconds, recordedSeconds }: Totals): string {
  if (recordedSeconds === 0) return UNKNOWN;
  return `${decimal(Math.floor(10_000 - (10_000 * downSeconds) / recordedSeconds) / 100, 2)}%`;
}

export function UsageSummary({ totals }: { totals: Totals }): VNode {
  const { plainBytes, trunkBytes, calls, peakCalls, downSeconds } = totals;
  return (
    <section class="card" aria-label="Totals">
      <div class="stats in-a-row">
        <Stat
          label="Saved"
          value={byteCount(plainBytes - trunkBytes)}
          tone={plainBytes >= trunkBytes ? "good" : "warn"}
          note={plainBytes > 0 ? `${percent(savingsOf(totals))} of ${byteCount(plainBytes)}` : "Nothing was carried"}
        />
        <Stat label="On the WAN" value={byteCount(trunkBytes)} note="Control included" />
        <Stat label="Calls" value={whole(calls)} note={`At most ${whole(peakCalls)} at once`} />
        <Stat
          label="Time up"
          value={availabilityOf(totals)}
          note={downSeconds > 0 ? `Down for ${duration(Math.ceil(downSeconds))}` : "Never down"}
        />
      </div>
    </section>
  );
}

export function BytesChart({ periods, way }: { periods: Period[]; way: Way }): VNode {
  const bytes = (key: "plainBytes" | "trunkBytes"): (number | null)[] =>
    periods.map(({ usage }) => (usage ? totalsOf([usage], way)[key] : null));
  return (
    <ColumnChart
      title="Plain and trunk bytes"
      slots={periods}
      series={[
        { kind: "plain", label: "Plain", values: bytes("plainBytes") },
        { kind: "trunk", label: "Trunk", values: bytes("trunkBytes") },
      ]}
      format={byteCount}
      least={1000}
      overlaid
      tall
    />
  );
}

const COLUMNS: [title: string, text: (totals: Totals) => string][] = [
  ["Plain", ({ plainBytes }) => byteCount(plainBytes)],
  ["Trunk", ({ trunkBytes }) => byteCount(trunkBytes)],
  ["Saved", (totals) => percent(savingsOf(totals))],
  ["Calls", ({ calls }) => whole(calls)],
  ["Peak calls", ({ peakCalls }) => whole(peakCalls)],
  ["Time down", ({ downSeconds }) => duration(Math.ceil(downSeconds))],
];

interface UsageTableProps {
  heading: string;
  rows: [name: ComponentChildren, usage: Usage][];
  way: Way;
}

export function UsageTable({ heading, rows, way }: UsageTableProps): VNode {
  return (
    <table class="table folding usage-table">
      <thead>
        <tr>
          <th>{heading}</th>
          {COLUMNS.map(([title]) => (
            <th key={title} class="number">
              {title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(([name, usage]) => (
          <tr key={`${usage.start} ${usage.tunnel}`}>
            <td class="lead wide">{name}</td>
            {COLUMNS.map(([title, text]) => (
              <td key={title} class="number" data-label={title}>
                <Figure text={text(totalsOf([usage], way))} />
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}
