import { setImmediate as nextTurn } from "node:timers/promises";
import { type Metric, Registry } from "prom-client";
import { FAMILIES } from "./families.js";
import type { Family, Scrape } from "./family.js";
import { RECORD_FAMILIES } from "./record-families.js";

export const METRICS_CONTENT_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;
export const ALL_FAMILIES = [...FAMILIES, ...RECORD_FAMILIES];

/** Prometheus's text, a family at a time, so that a hub's many series are never all in memory, nor hold up a probe. */
export async function* renderMetrics(scrape: Scrape): AsyncGenerator<string> {
  const registry = new Registry();
  for (const family of ALL_FAMILIES) {
    registry.registerMetric(collected(family, scrape));
    yield `${await registry.getSingleMetricAsString(family.name)}\n`;
    await nextTurn();
  }
}

/** prom-client's own classes count events one by one, and ours have been counted already, on the packet loop. */
function collected(family: Family, scrape: Scrape): Metric {
  const { name, help, type } = family;
  const values = (): object[] =>
    family
      .samples(scrape)
      .filter(({ value }) => value !== null)
      .map(({ value, labels, suffix = "" }) => ({ value, labels, metricName: name + suffix }));
  return { name, get: () => ({ name, help, type, values: values() }) } as unknown as Metric;
}
