import type { UsageQuery } from "../../api/record-schemas.js";
import { DAY_MS, HOUR_MS } from "../batch.js";

export interface Period {
  name: string;
  start: number;
  end: number;
}

const NAME_LENGTHS = { hour: "2026-03-29T14:00".length, day: "2026-03-29".length, month: "2026-03".length };
const LONGEST_MS = { hour: HOUR_MS, day: 2 * DAY_MS, month: 32 * DAY_MS };

export const hourOf = (ms: number): number => HOUR_MS * Math.floor(ms / HOUR_MS);

/** A time zone's periods, made of whole hours of UTC. An hour belongs to the period in which it begins. */
export class Calendar {
  private readonly format: Intl.DateTimeFormat | undefined;

  constructor(
    private readonly by: UsageQuery["by"],
    timeZone: string,
  ) {
    const digits = { month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit" } as const;
    this.format =
      timeZone === "UTC"
        ? undefined
        : new Intl.DateTimeFormat("en", { timeZone, year: "numeric", hourCycle: "h23", ...digits });
  }

  periodAt(ms: number): Period {
    const hour = hourOf(ms);
    const name = this.nameAt(hour);
    // The hour that comes twice in autumn is two periods.
    if (this.by === "hour") return { name, start: hour, end: hour + HOUR_MS };
    const reach = LONGEST_MS[this.by];
    return {
      name,
      start: firstHour(hour - reach, hour, (at) => this.nameAt(at) >= name),
      end: firstHour(hour, hour + reach, (at) => this.nameAt(at) > name),
    };
  }

  /** The first whole hour of a date. */
  midnightOf(date: string): number {
    const utc = Date.parse(date);
    return firstHour(utc - DAY_MS, utc + DAY_MS, (at) => this.localTime(at) >= date);
  }

  private nameAt(ms: number): string {
    return this.localTime(ms).slice(0, NAME_LENGTHS[this.by]);
  }

  private localTime(ms: number): string {
    if (!this.format) return new Date(ms).toISOString();
    const { year, month, day, hour, minute } = Object.fromEntries(
      this.format.formatToParts(ms).map(({ type, value }) => [type, value]),
    );
    return `${year!.padStart(4, "0")}-${month}-${day}T${hour}:${minute}`;
  }
}

function firstHour(first: number, last: number, isReached: (hour: number) => boolean): number {
  while (first < last) {
    const middle = hourOf((first + last) / 2);
    if (isReached(middle)) last = middle;
    else first = middle + HOUR_MS;
  }
  return first;
}
