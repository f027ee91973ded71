import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import { parse, stringify } from "yaml";
import { ipPacket } from "../../src/core/packet/build.js";
import { lacks } from "../support/requirements.js";
import {
  Calls,
  DEPLOY,
  gatewayOf,
  type Host,
  labTest,
  noise,
  readSample,
  sendRaw,
  startTrunk,
  twoSites,
  until,
} from "./support/index.js";

interface Dashboard {
  panels: { title: string; targets: { expr: string }[] }[];
  templating: { list: { type: string; query: string }[] };
}

const dashboard: Dashboard = JSON.parse(readSample("grafana/dashboards/tcrtp.json"));

/** What Grafana does to a query, with "All" chosen. */
const interpolate = (query: string) => query.replace(/\$(instance|tunnel)/g, ".*").replace(/\$__\w+/g, "1m");

/** The sample's Prometheus, with its clocks sped up. It gives a function that asks its API. */
function startPrometheus(host: Host) {
  const config = parse(readSample("prometheus/prometheus.yml"));
  const file = join(host.folder, "prometheus.yml");
  writeFileSync(file, stringify({ ...config, global: { scrape_interval: "1s", evaluation_interval: "1s" } }));
  copyFileSync(join(DEPLOY, "prometheus/alerts.yml"), join(host.folder, "alerts.yml"));
  host.start([
    "prometheus",
    `--config.file=${file}`,
    "--storage.tsdb.path=data",
    "--web.listen-address=127.0.0.1:9090",
  ]);
  return async <Data>(path: string, parameters: Record<string, string> = {}) => {
    const url = `http://127.0.0.1:9090/api/v1/${path}?${new URLSearchParams(parameters)}`;
    const reply = await host.http<{ data: Data }>(url);
    if (reply.status !== 200) throw new Error(reply.text);
    return reply.body.data;
  };
}

describe.skipIf(lacks("root", "ip", "socat", "prometheus"))("a real Prometheus", () => {
  labTest("has data for every query in the Grafana dashboard, and every metric in the alerts", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const ask = startPrometheus(a.concentrator);
    await startTrunk({ a, b }, { maxKbps: 2000 });
    await Calls.start(gatewayOf(a), gatewayOf(b), { count: 10 });
    await b.gateway.ip("address add 10.9.0.2/32 dev eth0");
    const misplaced = await b.gateway.udp("10.9.0.2");
    const strayFrame = { source: b.wanAddress[4], destination: a.wanAddress[4], protocol: 115, payload: noise(40) };
    const hasData = async (query: string) => {
      const { result } = await ask<{ result: { value: [number, string] }[] }>("query", { query: interpolate(query) });
      return result.some(({ value }) => Number.isFinite(Number(value[1])));
    };

    for (const { title, targets } of dashboard.panels) {
      for (const { expr } of targets) {
        await until(`"${title}" has data for ${expr}`, async () => {
          if (title === "Drops") {
            misplaced.send("from outside the routes", 9000, a.gatewayAddress[4]);
            await sendRaw(b.concentrator, a.wanAddress[4], ipPacket(strayFrame));
          }
          return hasData(expr);
        });
      }
    }

    const choices = dashboard.templating.list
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
