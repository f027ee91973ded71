// What an office's calls cost on the WAN, by `tcrtp replay` in virtual time.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { numberIn } from "../../../src/cli/common/flags.js";
import type { ReplayResult } from "../../../src/offline/replay/replay.js";
import { Program } from "../../lab/support/program.js";
import { CLI, ROOT, runCommand, scratchFolder } from "../common/command.js";
import { type Column, formatTable, type Row } from "../common/table.js";
import { type CaptureTotals, writeOfficeHour } from "../traffic/capture.js";
import { type OfficeHour, USUAL_HOUR } from "../traffic/office-hour.js";
import { speechOf } from "../traffic/speech.js";
import { savingsChart } from "./savings-chart.js";

const SCHEMES = ["auto", "ecrtp"] as const;
const RESTLESS = { calls: 50, payloadBytes: 30 };
const CASES: Record<string, Partial<OfficeHour>> = {
  "G.711, English": { speech: "en" },
  "G.711, French": { speech: "fr" },
  "G.729": {},
  "G.729, 30 calls": { calls: 30 },
  "G.729, 5 calls": { calls: 5 },
  "G.729, mixed IDs": { ids: "mixed" },
  "G.729, silences": { silences: true },
  "Restless ECN": { ...RESTLESS, restless: "ecn" },
  "Restless DSCP": { ...RESTLESS, restless: "dscp" },
  "Restless extension": { ...RESTLESS, restless: "extension" },
};
const CHARTED = { "G.711": "G.711, English", "G.729": "G.729" };
const CHART_FILE = "docs/images/savings.svg";

interface Flags {
  only?: string;
  seconds: number;
  chart?: true;
  json?: true;
}

async function replayed(capture: string, totals: CaptureTotals, scheme: string, replayFlags: string[]): Promise<Row> {
  const flags = [...replayFlags, "--set", `compression.scheme=${scheme}`, "--json"];
  const program = new Program([process.execPath, CLI, "replay", capture, ...flags]);
  await program.exited;
  if (program.stdout === "") throw new Error(`tcrtp replay says: ${program.output.trim()}`);
  const { trunkBytes, savings, packets, delivered, wrong, duplicates, payloadSavedBytes } = JSON.parse(
    program.stdout,
  ) as ReplayResult;
  if (packets !== totals.packets) throw new Error(`replay sent ${packets} packets of a capture of ${totals.packets}`);
  if (wrong + duplicates > 0) throw new Error(`${scheme} gave ${wrong} wrong packets, and ${duplicates} twice`);
  return {
    [`${scheme}WanBytes`]: trunkBytes / packets,
    [`${scheme}BeyondPayload`]: (trunkBytes - totals.payloadBytes + payloadSavedBytes) / packets,
    [`${scheme}SavedPercent`]: 100 * savings,
    [`${scheme}LostPercent`]: 100 * (1 - delivered / packets),
  };
}

function columnsFor(rows: Row[]): Column[] {
  const anyLost = rows.some((row) => SCHEMES.some((scheme) => row[`${scheme}LostPercent`] !== 0));
  const ofScheme = (scheme: string): Column[] => [
    [`${scheme}WanBytes`, `\`${scheme}\`: WAN`, 1],
    [`${scheme}BeyondPayload`, "Beyond payload", 2],
    [`${scheme}SavedPercent`, "Saved, %", 1],
    ...(anyLost ? [[`${scheme}LostPercent`, "Lost, %", 2] as const] : []),
  ];
  return [["traffic", "Traffic"], ["plainBytes", "Plain", 1], ...SCHEMES.flatMap(ofScheme)];
}

function drawChart(rows: Row[]): void {
  const codecs = Object.entries(CHARTED).map(([codec, traffic]) => {
    const row = rows.find((each) => each.traffic === traffic)!;
    return { codec, plainBytes: Number(row.plainBytes), trunkBytes: Number(row.autoWanBytes) };
  });
  writeFileSync(join(ROOT, CHART_FILE), savingsChart(USUAL_HOUR.calls, codecs));
  console.error(`The chart is in ${CHART_FILE}.`);
}

async function report(replayFlags: string[], { only = "", seconds, chart, json }: Flags): Promise<void> {
  const cases = Object.entries(CASES).filter(([name]) => name.toLowerCase().includes(only.toLowerCase()));
  if (cases.length === 0) throw new Error(`--only matches none of: ${Object.keys(CASES).join("; ")}`);
  if (chart && only) throw new Error("--chart needs the whole table, so leave out --only");
  if (replayFlags.some((word) => word.includes("compression.scheme"))) {
    throw new Error("the table has a column for each scheme, so compression.scheme cannot be set");
  }
  // A missing voice is reported before any time is spent.
  for (const [, { speech }] of cases) if (speech) speechOf(speech);
  const capture = join(scratchFolder(), "calls.pcap");
  const rows: Row[] = [];
  for (const [traffic, hour] of cases) {
    const totals = writeOfficeHour(capture, { ...hour, seconds });
    const figures = await Promise.all(SCHEMES.map((scheme) => replayed(capture, totals, scheme, replayFlags)));
    rows.push(Object.assign({ traffic, plainBytes: totals.plainBytes / totals.packets }, ...figures) as Row);
  }
  console.log(json ? JSON.stringify(rows, null, 2) : formatTable({ columns: columnsFor(rows), rows }));
  if (chart) drawChart(rows);
}

await runCommand(
  new Command("npm run table:bytes --")
    .description("Prints the bytes that each packet of an office's calls costs, plain and in the trunk.")
    .argument("[replay flags...]", "passed to tcrtp replay, such as --set mux.timerMs=20 --loss 5 --delay 100")
    .allowUnknownOption()
    .option("--only <text>", "only the rows whose names hold this")
    .option("--seconds <n>", "the length of each case", numberIn(5, 600), USUAL_HOUR.seconds)
    .option("--chart", `also draw ${CHART_FILE}`)
    .option("--json", "print the rows as JSON")
    .action(report),
);
