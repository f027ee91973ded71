// What a bad WAN costs beyond its own losses, without repair: 30 G.729 calls with silences, for a minute, 50 ms each way.
import { parseArgs } from "node:util";
import type { Scheme } from "../../../src/core/trunk/settings.js";
import { replay, type ReplayResult } from "../../../src/offline/replay/replay.js";
import type { Faults } from "../../../src/offline/sim/faulty-wan.js";
import { type CallOptions, generatedCapture } from "./generated-capture.js";
import { markdownTable } from "../common/table.js";

const { values } = parseArgs({
  options: {
    schemes: { type: "string", default: "ecrtp,dense" },
    seeds: { type: "string", default: "3" },
    "ip-id": { type: "string", default: "sequential" },
  },
});
const schemes = values.schemes.split(",") as Scheme[];
const seeds = Array.from({ length: Number(values.seeds) }, (_, index) => index + 1);
const CALLS = { calls: 30, silences: { talkMs: 1000, silenceMs: 1500 }, ipId: values["ip-id"] } as CallOptions;

/** The flags of `tcrtp replay`, the same as faults, and the most that may be lost beyond the link's losses. */
type Case = [name: string, faults: Partial<Faults>, limit?: number];
const ROWS: Case[] = [
  ["none", {}, 0],
  ["`--loss 1`", { loss: 0.01 }],
  ["`--loss 5`", { loss: 0.05 }, 0.005],
  ["`--loss 20`", { loss: 0.2 }, 0.02],
  ["`--loss 5 --burst 10`", { loss: 0.05, burst: 10 }],
  ["`--jitter 30`", { jitterMs: 30 }, 0.001],
  ["`--duplicate 5`", { duplicate: 0.05 }],
  ["`--loss 5 --jitter 30`", { loss: 0.05, jitterMs: 30 }],
  ["`--loss 5 --delay 300`", { loss: 0.05, delayMs: 300 }],
];

async function measure(path: string, scheme: Scheme, [name, faults, limit = 1]: Case): Promise<string[]> {
  const runs: ReplayResult[] = [];
  for (const seed of seeds) {
    const settings = { repair: "off", compression: { scheme } } as const;
    runs.push(await replay(path, { settings, faults: { delayMs: 50, ...faults }, seed }));
  }
  const worst = (figure: (run: ReplayResult) => number): number => Math.max(...runs.map(figure));
  const extra = worst((run) => (run.packets - run.delivered - run.lostOnLink) / run.packets);
  const wrong = worst((run) => run.wrong + run.duplicates);
  if (runs[0]!.scheme !== scheme) throw new Error(`the tunnel came up as ${runs[0]!.scheme}, not ${scheme}`);
  if (extra > limit || wrong > 0) {
    console.error(`${scheme} misses its target at ${name}`);
    process.exitCode = 1;
  }
  const overhead = worst((run) => (run.trunkBytes - run.handshakeBytes - run.flowTotals.payloadBytes) / run.packets);
  return [`${(100 * extra).toFixed(2)}%`, String(wrong), overhead.toFixed(1)];
}

const path = generatedCapture(CALLS, (ms) => ms >= 60_000);
const rows = [];
for (const row of ROWS) {
  const cells = [row[0], row[2] === undefined ? "" : `${100 * row[2]}%`];
  for (const scheme of schemes) cells.push(...(await measure(path, scheme, row)));
  rows.push(cells);
}
const columns = schemes.flatMap((scheme) => [`${scheme}: extra loss`, "wrong", "bytes a packet"]);
console.log(markdownTable(["Faults", "Target", ...columns], rows));
console.log(`\nEach figure is the worst of ${seeds.length} seeds. Bytes are those beyond the payload.`);
