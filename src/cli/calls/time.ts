import { InvalidArgumentError } from "commander";

const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const TIME = /^(?:(\d{4}-\d\d-\d\d)(?:[T ](?=\d)|$))?(\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?(Z|[+-]\d\d:\d\d)?$/;

/** As in "2026-03-29 14:02:07", on this machine's clock. */
export function localTime(time: Date): string {
  return new Date(time.getTime() - 60_000 * time.getTimezoneOffset()).toISOString().slice(0, 19).replace("T", " ");
}

/** A time with no offset is this machine's, and one with no date is today's. */
export function parseTime(text: string, now: Date): Date {
  const [, amount, unit] = /^(\d{1,5})([smhd])$/.exec(text) ?? [];
  if (unit) return new Date(now.getTime() - Number(amount) * UNIT_MS[unit]!);
  const [, date, clock, offset = ""] = TIME.exec(text) ?? [];
  const day = date ?? localTime(now).slice(0, 10);
  const time = new Date(`${day}T${clock ?? "00:00"}${offset}`);
  // Date would take the 30th of February for a day in March.
  if ((date ?? clock) && !Number.isNaN(time.getTime()) && new Date(day).toISOString().startsWith(day)) return time;
  throw new InvalidArgumentError(
    'It must be a time such as 14:02, 2026-03-29 or "2026-03-29 14:02", or an age such as 2h.',
  );
}
