import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect } from "vitest";
import type { Savings } from "../../src/admin/api/schemas.js";
import { lacks } from "../support/requirements.js";
import { Daemon, gatewayOf, labTest, placeCalls, tunnelTo, twoSites, until } from "./support/index.js";

const READ_TOKEN = "the read-only token of the lab";
const sent = (counter: string) => `sum(tcrtp_tunnel_${counter}_total{direction="sent"})`;

describe.skipIf(lacks("root", "ip", "prometheus", "promtool"))("Prometheus", () => {
  labTest("has no complaint, scrapes with the read-only token, and gives the API's savings", async ({ lab }) => {
    const { a, b } = await twoSites(lab);
    const host = a.concentrator;
    const scrape = { job_name: "tcrtp", scrape_interval: "1s", authorization: { credentials: READ_TOKEN } };
    const config = { scrape_configs: [{ ...scrape, static_configs: [{ targets: ["127.0.0.1:4170"] }] }] };
    writeFileSync(join(host.folder, "prometheus.yml"), JSON.stringify(config));
    host.start([
      "prometheus",
      "--config.file=prometheus.yml",
      "--storage.tsdb.path=tsdb",
      "--web.listen-address=127.0.0.1:9090",
    ]);

    const tunnels = [tunnelTo(b), { name: "legacy", kind: "tmux", routes: ["10.8.0.0/16"] }];
    const [near] = await Promise.all([
      Daemon.start(host, { admin: { readToken: READ_TOKEN }, tunnels }, { token: READ_TOKEN }),
      Daemon.start(b.concentrator, { tunnels: [tunnelTo(a)] }),
    ]);
    await near.untilUp();
    await placeCalls(gatewayOf(a), gatewayOf(b), { count: 20, seconds: 3 });
    const { body: savings } = await near.api<Savings>("/api/v1/savings");

    const query = async (expression: string): Promise<number> => {
      const url = `http://127.0.0.1:9090/api/v1/query?query=${encodeURIComponent(expression)}`;
      const { body } = await host.http<{ data: { result: { value: [number, string] }[] } }>(url);
      return Number(body.data.result[0]!.value[1]);
    };
    await until("the calls have been scraped", async () => (await query(sent("plain_bytes"))) >= savings.plainBytes);
    expect(savings.savings).toBeGreaterThan(0.4);
    expect(await query(`1 - ${sent("trunk_bytes")} / ${sent("plain_bytes")}`)).toBeCloseTo(savings.savings!, 1);
    expect(await query("count(tcrtp_tunnel_up)")).toBe(2);
    const medianDelay = await query('histogram_quantile(0.5, tcrtp_tunnel_added_delay_seconds_bucket{tunnel="trunk"})');
    expect(medianDelay).toBeGreaterThan(0.001);

    // It fails on any complaint.
    await host.run(["promtool", "check", "metrics"], { input: (await near.api("/metrics")).text });
  });
});
