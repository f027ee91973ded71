// The files in deploy/, before the tools that read them. test/lab and test/package put them to work.
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { DEPLOY, Program, readSample } from "../lab/support/index.js";
import { lacks } from "../support/requirements.js";

const RULE_TESTS = join(import.meta.dirname, "alerts.promtool.yml");

describe.skipIf(lacks("promtool"))("promtool", () => {
  test("accepts the configuration and its rules", async () => {
    const check = new Program(["promtool", "check", "config", join(DEPLOY, "prometheus/prometheus.yml")]);
    expect(await check.succeeded()).toMatch(/[1-9]\d* rules found/);
  });

  test("sees each alert fire, and only when it should", async () => {
    expect(await new Program(["promtool", "test", "rules", RULE_TESTS]).succeeded()).toMatch("SUCCESS");
    const named = (text: string, key: string) => new Set(text.match(new RegExp(`(?<= ${key}: )\\w+`, "g")));
    expect(named(readFileSync(RULE_TESTS, "utf8"), "alertname")).toEqual(
      named(readSample("prometheus/alerts.yml"), "alert"),
    );
  });
});

test.skipIf(lacks("systemd-analyze"))("systemd-analyze finds no fault in the unit", async () => {
  const folder = mkdtempSync(join(tmpdir(), "tcrtp-unit-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  // It insists that the command exists, and tcrtp is not installed on a test machine.
  const unit = join(folder, "tcrtp.service");
  writeFileSync(unit, readSample("systemd/tcrtp.service").replace("ExecStart=tcrtp", `ExecStart=${process.execPath}`));

  const verify = new Program(["systemd-analyze", "verify", unit]);
  await verify.succeeded();

  // An unknown key or a bad value is only a warning.
  expect(verify.output).not.toMatch("tcrtp.service");
});

test("Compose mounts each file where Prometheus and Grafana are told to look", () => {
  const { prometheus, grafana } = parse(readSample("compose.yaml")).services;
  const onHost = ({ volumes }: { volumes: string[] }, path: string) => {
    const [source, target] = volumes.map((volume) => volume.split(":")).find(([, at]) => path.startsWith(at!))!;
    return join(DEPLOY, source!, path.slice(target!.length));
  };
  const flag = (name: string) => prometheus.command.find((word: string) => word.startsWith(name)).split("=")[1];
  const [provider] = parse(readSample("grafana/provisioning/dashboards/tcrtp.yml")).providers;
  const [datasource] = parse(readSample("grafana/provisioning/datasources/prometheus.yml")).datasources;

  expect(existsSync(onHost(prometheus, flag("--config.file")))).toBe(true);
  expect(existsSync(onHost(grafana, grafana.environment.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH))).toBe(true);
  expect(readdirSync(onHost(grafana, provider.options.path))).toEqual(["tcrtp.json"]);
  expect(datasource.url).toBe(`http://${flag("--web.listen-address")}`);
});
