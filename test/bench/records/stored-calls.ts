import { createHash } from "node:crypto";
import { cpSync, existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { MIGRATIONS } from "../../../src/admin/records/archive/migrations.js";
import { ROOT } from "../common/command.js";
import { generatedCalls, storeCalls } from "./generated-calls.js";

const SPAN = [Date.parse("2026-01-01"), Date.parse("2026-04-01")] as const;
/** So that the generated calls do not age out. */
export const KEEP_ALL = { keepDays: 36_500, maxMegabytes: 100_000 };

/** What an operator asks, and then what is hardest: filters that each leave many calls, and together none. */
export const SEARCHES: Record<string, string> = {
  "The latest": "",
  "A tunnel": "tunnel=site-7",
  "A tunnel, ten minutes long ago": "tunnel=site-7&from=2026-01-09T14:02Z&to=2026-01-09T14:12Z",
  "An address": "address=10.7.0.33",
  "An address, a poor score": "address=10.7.0.33&maxMos=3.1",
  "A prefix, a month": "address=10.7.0.0/16&from=2026-02-01&to=2026-03-01",
  "A tunnel, a poor score": "tunnel=site-7&maxMos=3.1",
  "Heavy loss": "minLoss=0.25",
  "A page far back": "tunnel=site-7&before=5000",
  "No match: an address": "address=192.0.2.1",
  "No match: a tunnel, another's prefix": "tunnel=site-7&address=10.8.0.0/16&from=2026-01-02",
  "No match: a clean prefix, any loss": "address=10.1.0.0/16&minLoss=0.0001",
  "No match: every address, wild jitter": "address=10.0.0.0/8&maxMos=5&minJitterMs=500",
};

/** Gives a stateDir records of so many calls. They are made once, and kept under build/. */
export async function copyStoredCalls(count: number, stateDir: string): Promise<void> {
  const recipe = createHash("sha256")
    .update(MIGRATIONS.join() + generatedCalls.toString())
    .digest("hex");
  const kept = join(ROOT, "build/bench", `records-${count}-${recipe.slice(0, 8)}`);
  if (!existsSync(kept)) {
    console.error(`Storing ${count} calls in ${kept}, where later runs find them`);
    rmSync(`${kept}.draft`, { recursive: true, force: true });
    await storeCalls(`${kept}.draft`, generatedCalls(count, ...SPAN));
    renameSync(`${kept}.draft`, kept);
  }
  cpSync(kept, join(stateDir, "records"), { recursive: true });
}
