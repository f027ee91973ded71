// deploy/grafana, in Grafana itself. GRAFANA_HOME names an unpacked Grafana, or else `grafana` is taken from the PATH.
import { cpSync, existsSync, realpathSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { describe, expect } from "vitest";
import { DASHBOARD, QUERIES } from "../deploy/support/dashboard.js";
import { startMonitoredTrunk } from "../deploy/support/monitored-trunk.js";
import { DEPLOY, type Host, labTest, readSample, until } from "../lab/support/index.js";
import { findTool, lacks } from "../support/requirements.js";

const GRAFANA = "http://127.0.0.1:3000";
const PASSWORD = "for the lab only";
const headers = { authorization: `Basic ${btoa(`admin:${PASSWORD}`)}` };
const { GRAFANA_HOME } = process.env;

interface QueryReply {
  results: { A: { frames: { data: { values: (number | null)[][] } }[] } };
}

function grafanaHome(): string {
  if (GRAFANA_HOME) return resolve(GRAFANA_HOME);
  const prefix = resolve(realpathSync(findTool("grafana")!), "../..");
  return existsSync(join(prefix, "conf/defaults.ini")) ? prefix : join(prefix, "share/grafana");
}

/** It is provisioned as by the Compose file, but for the path of the dashboards. */
function startGrafana(host: Host): void {
  const provisioning = join(host.folder, "provisioning");
  cpSync(join(DEPLOY, "grafana/provisioning"), provisioning, { recursive: true });
  const provider = readSample("grafana/provisioning/dashboards/tcrtp.yml");
  writeFileSync(join(provisioning, "dashboards/tcrtp.yml"), provider.replace("/etc/grafana", join(DEPLOY, "grafana")));
  const env = {
    GF_PATHS_PROVISIONING: provisioning,
    GF_PATHS_DATA: join(host.folder, "grafana"),
    GF_PATHS_PLUGINS: join(host.folder, "grafana/plugins"),
    GF_LOG_MODE: "console",
    GF_SERVER_HTTP_ADDR: "127.0.0.1",
    GF_SECURITY_ADMIN_PASSWORD: PASSWORD,
    GF_ANALYTICS_REPORTING_ENABLED: "false",
    GF_ANALYTICS_CHECK_FOR_UPDATES: "false",
    GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false",
    GF_PLUGINS_PREINSTALL_DISABLED: "true",
  };
  const program = GRAFANA_HOME ? join(grafanaHome(), "bin/grafana") : "grafana";
  host.start([program, "server", "--homepath", grafanaHome()], { env });
}

describe.skipIf(lacks("root", "ip", "tc", "socat", "prometheus", ...(GRAFANA_HOME ? [] : ["grafana"])))(
  "Grafana",
  () => {
    labTest("loads the dashboard, and gets data for every panel", async ({ lab }) => {
      const { host, causeDrops } = await startMonitoredTrunk(lab);
      startGrafana(host);
      const ask = async <Body>(path: string, body?: object) => {
        const reply = await host.http<Body>(`${GRAFANA}/api/${path}`, { headers, body, method: body ? "POST" : "GET" });
        if (reply.status !== 200) throw new Error(reply.text);
        return reply.body;
      };

      const stored = () => ask<{ dashboard: typeof DASHBOARD }>(`dashboards/uid/${DASHBOARD.uid}`);
      const titles = ({ panels }: typeof DASHBOARD) => panels.map(({ title }) => title);
      expect(titles((await until("it has the dashboard", stored, 120_000)).dashboard)).toEqual(titles(DASHBOARD));

      for (const { title, expr } of QUERIES) {
        const queries = [{ refId: "A", datasource: { uid: "prometheus" }, expr, range: true, maxDataPoints: 100 }];
        await until(`"${title}" has data for ${expr}`, async () => {
          if (title === "Drops") await causeDrops();
          const { results } = await ask<QueryReply>("ds/query", { from: "now-5m", to: "now", queries });
          return results.A.frames.some(({ data }) => data.values[1]?.some(Number.isFinite));
        });
      }
    });
  },
);
