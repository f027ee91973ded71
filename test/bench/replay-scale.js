// Whether `tcrtp replay` streams: its time and peak memory on captures of 100 MB and 1 GB, which are then deleted.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { withGeneratedCapture } from "./generated-capture.js";
import { markdownTable } from "./markdown.js";

const RUNS = Number(process.argv[2] ?? 5);
const CLI = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const REPORT_MEMORY = "data:text/javascript,process.on('exit',()=>console.log(process.resourceUsage().maxRSS))";
const CALLS = { calls: 500, silences: { talkMs: 1000, silenceMs: 1500 } };

function replayOnce(path) {
  const startedAt = performance.now();
  const options = { encoding: "utf8", maxBuffer: Infinity };
  const output = execFileSync(process.execPath, ["--import", REPORT_MEMORY, CLI, "replay", path, "--json"], options);
  const seconds = (performance.now() - startedAt) / 1000;
  const reportEnd = output.lastIndexOf("}") + 1;
  const { packets, delivered } = JSON.parse(output.slice(0, reportEnd));
  if (delivered !== packets) throw new Error(`only ${delivered} of ${packets} packets were delivered`);
  return { packets, seconds, megabytes: (1024 * Number(output.slice(reportEnd))) / 1e6 };
}

const rows = [];
for (const megabytes of [100, 1000]) {
  const runs = await withGeneratedCapture(
    CALLS,
    (_, bytes) => bytes >= 1e6 * megabytes,
    (path) => Array.from({ length: RUNS }, () => replayOnce(path)),
  );
  const median = (figure) => runs.map((run) => run[figure]).sort((a, b) => a - b)[RUNS >> 1];
  const packets = median("packets").toLocaleString("en-US");
  rows.push([`${megabytes} MB`, packets, median("seconds").toFixed(1), median("megabytes").toFixed(0)]);
}
console.log(markdownTable(["Capture", "Packets", "Seconds", "Peak memory, MB"], rows));
