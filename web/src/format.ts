import type { TunnelView } from "../../src/admin/api/schemas.js";

/** Stands for whatever was not measured, which must never look like zero. */
export const UNKNOWN = "unknown";

type Measured = number | null | undefined;

export function decimal(value: Measured, digits = 1): string {
  if (value === null || value === undefined) return UNKNOWN;
  return value
    .toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative" })
    .replace("-", "−");
}

export const whole = (value: Measured): string => decimal(value, 0);

const ifMeasured =
  (format: (value: number) => string) =>
  (value: Measured): string =>
    value === null || value === undefined ? UNKNOWN : format(value);

/** Three figures at most, which is all that a glance takes in. */
const brief = (value: number): string =>
  decimal(value, value === 0 || Math.abs(value) >= 99.95 ? 0 : Math.abs(value) >= 9.995 ? 1 : 2);

function scaled(value: number, units: readonly string[], format = brief): string {
  const [unit, ...larger] = units;
  return Math.abs(value) >= 999.5 && larger.length > 0
    ? scaled(value / 1000, larger, format)
    : `${format(value)} ${unit}`;
}

const RATE_UNITS = ["kbit/s", "Mbit/s", "Gbit/s"];

/** For a chart's axis, whose values need no trailing zeros. */
export const roundBitRate = (kbps: number): string => scaled(kbps, RATE_UNITS, String);

export const percent = ifMeasured((share) => `${decimal(100 * share)}%`);
export const bitRate = ifMeasured((kbps) => scaled(kbps, RATE_UNITS));
export const byteCount = ifMeasured((bytes) =>
  Math.abs(bytes) < 1000 ? `${whole(bytes)} B` : scaled(bytes / 1000, ["kB", "MB", "GB", "TB", "PB"]),
);
export const milliseconds = ifMeasured((ms) => `${ms >= 100 ? whole(ms) : decimal(ms)} ms`);

export const savingsParts = (parts: { payloadSavings: Measured; headerSavings: Measured }): string =>
  `${percent(parts.payloadSavings)} from the voice, ${percent(parts.headerSavings)} from the headers`;

export const duration = ifMeasured((seconds) => {
  const [minutes, hours, days] = [Math.floor(seconds / 60), Math.floor(seconds / 3600), Math.floor(seconds / 86_400)];
  if (days > 0) return `${days} d ${hours % 24} h`;
  if (hours > 0) return `${hours} h ${minutes % 60} min`;
  return minutes > 0 ? `${minutes} min` : `${Math.floor(seconds)} s`;
});

export const counted = (count: number, noun: string): string => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

export function endpoint(address: string, port: number | null): string {
  if (port === null) return address;
  return address.includes(":") ? `[${address}]:${port}` : `${address}:${port}`;
}

export function clockTime(unixSeconds: number, withSeconds = true): string {
  return new Date(1000 * unixSeconds).toLocaleTimeString("en-GB", { timeStyle: withSeconds ? "medium" : "short" });
}

/** The API gives phrases. A first word that is a setting or a name keeps its case. */
export const sentence = (phrase: string): string =>
  phrase.replace(/^[a-z]+(?= |$)/, (word) => word[0]!.toUpperCase() + word.slice(1)).replace(/(?<![.!?])$/, ".");

export const SCHEME_LABELS: Record<NonNullable<TunnelView["negotiated"]>["scheme"], string> = {
  dense: "Dense",
  ecrtp: "ECRTP",
  crtp: "CRTP",
  none: "Uncompressed",
  tmux: "TMux",
};
