// The Grafana dashboard's layout and arithmetic. test/lab/grafana.test.ts runs its queries on a live trunk.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { stringify } from "yaml";
import { Program } from "../lab/support/index.js";
import { lacks } from "../support/requirements.js";
import { DASHBOARD, QUERIES } from "./support/dashboard.js";

const GRID_COLUMNS = 24;

test("the panels have their own ids, and fill the grid with no overlap or hole", () => {
  const { panels } = DASHBOARD;
  expect(new Set(panels.map(({ id }) => id)).size).toBe(panels.length);
  const cells = panels.flatMap(({ gridPos: { x, y, w, h } }) =>
    Array.from({ length: w * h }, (_, cell) => (y + Math.floor(cell / w)) * GRID_COLUMNS + x + (cell % w)),
  );
  expect(cells.sort((a, b) => a - b)).toEqual([...cells.keys()]);
});

test.skipIf(lacks("promtool"))("the panels work out known figures", async () => {
  // Powers of two, since promtool compares exactly. Counters are given by their rise in a second.
  const series = {
    'plain_bytes_total{direction="sent"}': "0+1024x120",
    'trunk_bytes_total{direction="sent"}': "0+512x120",
    'trunk_bytes_total{direction="received"}': "0+4096x120",
    'payload_saved_bytes_total{direction="sent"}': "0+384x120",
    repair_bytes_total: "0+128x120",
    found_rate_bytes_per_second: "2048x120",
  };
  const wanted: Record<string, [labels: string, value: number][]> = {
    Savings: [["{}", 0.5]],
    "Savings on headers and on voice": [
      ["{}", 0.125],
      ["{}", 0.375],
    ],
    "Cost of repair": [["{}", 0.25]],
    "Found rate": [
      ["{}", 16_384],
      ['{direction="sent"}', 4096],
    ],
  };
  const cases = Object.entries(wanted).flatMap(([panel, samples]) =>
    samples.map(([labels, value], index) => ({
      expr: QUERIES.filter(({ title }) => title === panel)[index]!.expr,
      eval_time: "100s",
      exp_samples: [{ labels, value }],
    })),
  );
  const inputs = Object.entries(series).map(([name, values]) => ({ series: `tcrtp_tunnel_${name}`, values }));
  const folder = mkdtempSync(join(tmpdir(), "tcrtp-panels-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = join(folder, "panels.yml");
  const tests = [{ interval: "1s", input_series: inputs, promql_expr_test: cases }];
  writeFileSync(file, stringify({ evaluation_interval: "1s", tests }));

  expect(await new Program(["promtool", "test", "rules", file]).succeeded()).toMatch("SUCCESS");
});
