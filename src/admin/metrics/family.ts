import type { RecordsStatus } from "../api/record-schemas.js";
import type { LoopSnapshot } from "../loop/loop-control.js";
import type { Reading } from "./monitor.js";

/** All that one scrape reports on. */
export interface Scrape {
  readings: readonly Reading[];
  host: LoopSnapshot;
  reloadSucceeded: boolean;
  storeHealthy: boolean;
  failedLogins: number;
  /** Undefined while records are turned off. */
  records: RecordsStatus | undefined;
}

export interface Sample {
  /** Null leaves the series out, since it was not measured. */
  value: number | null;
  labels: Record<string, string | number>;
  suffix?: string;
}

export interface Family {
  name: string;
  type: "counter" | "gauge" | "histogram";
  help: string;
  samples(scrape: Scrape): Sample[];
}

export type Measured = number | boolean | null | Sample[];
export type Measure<Source> = (source: Source) => Measured;

export function samplesOf(measured: Measured): Sample[] {
  if (measured === null) return [];
  return typeof measured === "object" ? measured : [{ value: Number(measured), labels: {} }];
}

export function family(type: Family["type"], name: string, help: string, measure: Measure<Scrape>): Family {
  return { name, type, help, samples: (scrape) => samplesOf(measure(scrape)) };
}

export function perTunnel(type: Family["type"], name: string, help: string, measure: Measure<Reading>): Family {
  return family(type, `tcrtp_tunnel_${name}`, help, ({ readings }) =>
    readings.flatMap((reading) => {
      const samples = samplesOf(measure(reading));
      for (const { labels } of samples) labels.tunnel = reading.snapshot.name;
      return samples;
    }),
  );
}

export function by(label: string, values: Readonly<Record<string, number>>): Sample[] {
  return Object.entries(values).map(([name, value]) => ({ value, labels: { [label]: name } }));
}

export function seconds(ms: number | null): number | null {
  return ms === null ? null : ms / 1000;
}
