// The dense scheme against ECRTP on a folder of captures, each cloned to 30 calls, with the handshake left aside.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import type { Scheme } from "../../../src/core/trunk/settings.js";
import { replay, type ReplayResult } from "../../../src/offline/replay/replay.js";
import { usersPath } from "../common/command.js";
import { markdownTable } from "../common/table.js";

const MOST_EXTRA = 0.005;
const BEST_GAIN = 0.07;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { calls: { type: "string", default: "30" }, verbatim: { type: "boolean", default: false } },
});
if (positionals.length !== 1) {
  console.error("Usage: npm run table:dense -- FOLDER [--calls N] [--verbatim]");
  process.exit(2);
}
const folder = usersPath(positionals[0]!);

async function measure(name: string, scheme: Scheme): Promise<ReplayResult & { bytes: number; saved: number }> {
  const options = { settings: { compression: { scheme } }, calls: Number(values.calls), verbatim: values.verbatim };
  const run = await replay(join(folder, name), options);
  if (run.scheme !== scheme) throw new Error(`the tunnel came up as ${run.scheme}, not ${scheme}`);
  if (run.delivered !== run.packets || run.wrong > 0) throw new Error(`${name} did not cross ${scheme} intact`);
  const bytes = run.trunkBytes - run.handshakeBytes;
  return { ...run, bytes, saved: 1 - bytes / run.plainBytes };
}

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const rows = [];
const gains = [];
for (const name of readdirSync(folder)
  .filter((file) => /\.(pcap|pcapng|cap)(\.gz)?$/.test(file))
  .sort()) {
  const ecrtp = await measure(name, "ecrtp");
  if (ecrtp.cloning!.callsInCapture === 0) continue;
  const dense = await measure(name, "dense");
  gains.push(1 - dense.bytes / ecrtp.bytes);
  const counts = [ecrtp.packets, ecrtp.bytes, dense.bytes].map((count) => count.toLocaleString("en-US"));
  rows.push([`\`${name}\``, ...counts, percent(gains.at(-1)!), percent(dense.saved)]);
}
console.log(markdownTable(["Capture", "Packets", "ECRTP bytes", "Dense bytes", "Fewer", "Dense against plain"], rows));

if (!(Math.min(...gains) >= -MOST_EXTRA && Math.max(...gains) >= BEST_GAIN)) {
  console.error(
    `The target is at most ${percent(MOST_EXTRA)} more on any, and ${percent(BEST_GAIN)} fewer on the best.`,
  );
  process.exitCode = 1;
}
