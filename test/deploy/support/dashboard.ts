import { readSample } from "../../lab/support/index.js";

interface Panel {
  id: number;
  title: string;
  gridPos: { x: number; y: number; w: number; h: number };
  /** A row's heading has none. */
  targets?: { expr: string; legendFormat?: string }[];
}

interface Dashboard {
  uid: string;
  panels: Panel[];
  templating: { list: { type: string; query: string }[] };
}

export const DASHBOARD: Dashboard = JSON.parse(readSample("grafana/dashboards/tcrtp.json"));

/** What Grafana does to a query, with "All" chosen. */
export function interpolate(query: string): string {
  return query.replace(/\$(instance|tunnel)/g, ".*").replace(/\$__\w+/g, "1m");
}

export const QUERIES = DASHBOARD.panels.flatMap(({ title, targets = [] }) =>
  targets.map(({ expr, legendFormat = "" }) => ({ title, legend: legendFormat, expr: interpolate(expr) })),
);
