import type { Usage, UsageQuery } from "../../../../src/admin/api/record-schemas.js";
import type { Slot } from "../../components/column-chart.js";
import { localIso, longDate, longMonth, minuteTime, shortDate, shortMonth, TIME_ZONE } from "../times.js";

export type By = UsageQuery["by"];

export interface Period extends Slot {
  start: Date;
  /** Undefined where there are no records. */
  usage: Usage | undefined;
}

/** So many hours, days or months, which end `back` of them before the one that `anchor` is in. */
export interface Span {
  by: By;
  count: number;
  anchor: Date;
  back: number;
}

const HOUR_MS = 3_600_000;

/** The start of the nth period. The API's hours are those of UTC. */
export function startOf({ by, count, anchor, back }: Span, index: number): Date {
  const ahead = index + 1 - count - back;
  if (by === "hour") return new Date(HOUR_MS * (Math.floor(anchor.getTime() / HOUR_MS) + ahead));
  const [year, month] = [anchor.getFullYear(), anchor.getMonth()];
  return by === "day" ? new Date(year, month, anchor.getDate() + ahead) : new Date(year, month + ahead);
}

export function usagePath(span: Span, more: Record<string, string> = {}): string {
  const [from, to] = [0, span.count].map((index) => {
    const start = startOf(span, index);
    return span.by === "hour" ? start.toISOString() : localIso(start).slice(0, 10);
  });
  return `usage?${new URLSearchParams({ by: span.by, from: from!, to: to!, timeZone: TIME_ZONE, ...more }).toString()}`;
}

/** Every period of the span, so that a gap in the records shows as one. */
export function periodsOf(span: Span, rows: readonly Usage[]): Period[] {
  return Array.from({ length: span.count }, (_, index) => {
    const start = startOf(span, index);
    const isIt = (row: Usage): boolean =>
      span.by === "hour" ? row.start === start.toISOString() : localIso(start).startsWith(row.period);
    return { start, usage: rows.find(isIt), ...LABELS[span.by](start) };
  });
}

const LABELS: Record<By, (start: Date) => Slot> = {
  hour: (start) => ({ title: `${shortDate(start)}, ${minuteTime(start)}`, tick: minuteTime(start) }),
  day: (start) => ({ title: longDate(start), tick: shortDate(start) }),
  month: (start) => ({ title: longMonth(start), tick: shortMonth(start) }),
};
