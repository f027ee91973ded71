// The records' times, on the browser's clock.

export const TIME_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;

type Time = Date | string | number;

function formatter(options: Intl.DateTimeFormatOptions): (time: Time) => string {
  const format = new Intl.DateTimeFormat("en-GB", options);
  return (time) => format.format(new Date(time));
}

export const shortDate = formatter({ day: "numeric", month: "short" });
export const longDate = formatter({ weekday: "short", day: "numeric", month: "short", year: "numeric" });
export const shortMonth = formatter({ month: "short", year: "numeric" });
export const longMonth = formatter({ month: "long", year: "numeric" });
export const minuteTime = formatter({ timeStyle: "short" });
export const dateAndTime = formatter({ dateStyle: "medium", timeStyle: "medium" });

/** As in 2026-03-29T14:02, which is how a field for a time holds it. */
export function localIso(time: Time): string {
  const date = new Date(time);
  return new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, 16);
}

export function callLength(seconds: number): string {
  const rounded = Math.round(seconds);
  return rounded < 60 ? `${rounded} s` : `${Math.floor(rounded / 60)} min ${rounded % 60} s`;
}
