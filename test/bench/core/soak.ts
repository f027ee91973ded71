// The property test at length: npm run soak -- SCHEME [MILLIONS OF PACKETS] [FIRST SEED] [--busy]
import { parseArgs } from "node:util";
import { ordeal } from "../../core/trunk/support/ordeal.js";

const PACKETS_PER_SEED = 50_000;
const SEEDS_PER_LINE = 20;
const { values, positionals } = parseArgs({ allowPositionals: true, options: { busy: { type: "boolean" } } });
const [scheme, millions = "100", firstSeed = "1"] = positionals;
if (scheme !== "ecrtp" && scheme !== "dense") throw new Error("name a scheme: ecrtp or dense");

const total = { packets: 0, delivered: 0, wrong: 0, duplicates: 0 };
for (let seed = Number(firstSeed); total.packets < 1e6 * Number(millions); seed++) {
  const outcome = ordeal(scheme, seed, PACKETS_PER_SEED, values.busy);
  for (const key of ["packets", "delivered", "wrong", "duplicates"] as const) total[key] += outcome[key];
  if (outcome.wrong + outcome.duplicates > 0) console.log(`seed ${seed}:`, outcome);
  if (seed % SEEDS_PER_LINE === 0) console.error(`up to seed ${seed}: ${JSON.stringify(total)}`);
}
console.log(scheme, total);
process.exitCode = total.wrong + total.duplicates > 0 ? 1 : 0;
