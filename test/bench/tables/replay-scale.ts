// Whether `tcrtp replay` streams: its time and peak memory on captures of 100 MB and 1 GB, which are then deleted.
import { execFileSync } from "node:child_process";
import type { ReplayResult } from "../../../src/offline/replay/replay.js";
import { CLI } from "../common/command.js";
import { generatedCapture } from "./generated-capture.js";
import { formatTable, overRuns } from "../common/table.js";

const RUNS = Number(process.argv[2] ?? 5);
const REPORT_MEMORY = "data:text/javascript,process.on('exit',()=>console.log(process.resourceUsage().maxRSS))";
const CALLS = { calls: 500, silences: { talkMs: 1000, silenceMs: 1500 } };

function replayOnce(path: string): Record<"packets" | "seconds" | "megabytes", number> {
  const startedAt = performance.now();
  const options = { encoding: "utf8", maxBuffer: Infinity } as const;
  const output = execFileSync(process.execPath, ["--import", REPORT_MEMORY, CLI, "replay", path, "--json"], options);
  const seconds = (performance.now() - startedAt) / 1000;
  const reportEnd = output.lastIndexOf("}") + 1;
  const { packets, delivered } = JSON.parse(output.slice(0, reportEnd)) as ReplayResult;
  if (delivered !== packets) throw new Error(`only ${delivered} of ${packets} packets were delivered`);
  return { packets, seconds, megabytes: (1024 * Number(output.slice(reportEnd))) / 1e6 };
}

const rows = [100, 1000].map((megabytes) => {
  const path = generatedCapture(CALLS, (_, bytes) => bytes >= 1e6 * megabytes);
  return { capture: `${megabytes} MB`, ...overRuns(Array.from({ length: RUNS }, () => replayOnce(path))) };
});
const columns = [
  ["capture", "Capture"],
  ["packets", "Packets", 0],
  ["seconds", "Seconds", 1],
  ["megabytes", "Peak memory, MB", 0],
] as const;
console.log(formatTable({ columns, rows }));
