import { describe, expect } from "vitest";
import { DASHBOARD, interpolate, QUERIES } from "../deploy/support/dashboard.js";
import { PROMETHEUS, startMonitoredTrunk } from "../deploy/support/monitored-trunk.js";
import { lacks } from "../support/requirements.js";
import { labTest, readSample, until } from "./support/index.js";

interface Series {
  metric: Record<string, string>;
  value: [number, string];
}

describe.skipIf(lacks("root", "ip", "tc", "socat", "prometheus"))("a real Prometheus", () => {
  labTest("has data for every query in the Grafana dashboard, and every metric in the alerts", async ({ lab }) => {
    const { host, causeDrops } = await startMonitoredTrunk(lab);
    const ask = async <Data>(path: string, parameters: Record<string, string> = {}) => {
      const reply = await host.http<{ data: Data }>(
        `http://${PROMETHEUS}/api/v1/${path}?${new URLSearchParams(parameters)}`,
      );
      if (reply.status !== 200) throw new Error(reply.text);
      return reply.body.data;
    };

    for (const { title, legend, expr } of QUERIES) {
      const series = await until(`"${title}" has data for ${expr}`, async () => {
        if (title === "Drops") await causeDrops();
        const { result } = await ask<{ result: Series[] }>("query", { query: expr });
        return result.some(({ value }) => Number.isFinite(Number(value[1]))) && result;
      });
      // A legend must name only labels that are there, and enough of them to tell the lines apart.
      const names = series.map(({ metric }) => legend.replace(/{{(\w+)}}/g, (_, label) => metric[label]));
      expect(
        names.filter((name) => name.includes("undefined")),
        title,
      ).toEqual([]);
      expect([...new Set(names)], title).toEqual(names);
    }

    const choices = DASHBOARD.templating.list
      .filter(({ type }) => type === "query")
      .map(({ query }) => /^label_values\((.*), (\w+)\)$/.exec(interpolate(query))!)
      .map(([, series, label]) => ask(`label/${label}/values`, { "match[]": series! }));
    expect(await Promise.all(choices)).toEqual([["127.0.0.1:4170"], ["trunk"]]);
    const alertMetrics = [...new Set(readSample("prometheus/alerts.yml").match(/tcrtp_\w+/g))];
    expect(await ask("label/__name__/values")).toEqual(expect.arrayContaining(alertMetrics));
    const { groups } = await ask<{ groups: { rules: { health: string }[] }[] }>("rules");
    expect(new Set(groups[0]!.rules.map(({ health }) => health))).toEqual(new Set(["ok"]));
  });
});
