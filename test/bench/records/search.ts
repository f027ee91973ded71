import { statSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import type { CallPage } from "../../../src/admin/api/record-schemas.js";
import { integerIn } from "../../../src/cli/common/flags.js";
import { LoopbackSite } from "../../lab/dashboard/loopback-site.js";
import { runCommand } from "../common/command.js";
import { formatTable, type Row } from "../common/table.js";
import { cpuMicroseconds } from "../live/rig/gauges.js";
import { copyStoredCalls, KEEP_ALL, SEARCHES } from "./stored-calls.js";

const program = new Command("npm run bench:records --")
  .description("Times pages of /api/v1/calls from a real concentrator on loopback. It needs no privileges.")
  .option("--calls <n>", "calls in the records", integerIn(1, 10_000_000), 1_000_000)
  .option("--runs <n>", "each figure is a range over so many, the first included", integerIn(1, 100), 5)
  .action(async ({ calls, runs }: { calls: number; runs: number }) => {
    const site = new LoopbackSite();
    try {
      await copyStoredCalls(calls, site.stateDir);
      await site.start({ records: KEEP_ALL });
      // This waits until the file is open.
      await site.api("events");
      const rows: Row[] = [];
      for (const [name, query] of Object.entries(SEARCHES)) {
        const [ms, cpuBefore] = [[] as number[], cpuMicroseconds([site.pid])];
        let found = 0;
        while (ms.length < runs) {
          const began = performance.now();
          found = (await site.api<CallPage>(`calls?${query}`)).calls.length;
          ms.push(performance.now() - began);
        }
        rows.push({ name, found, ms, cpuMs: (cpuMicroseconds([site.pid]) - cpuBefore) / 1000 / runs });
      }
      const megabytes = Math.round(statSync(join(site.stateDir, "records/records.db")).size / 1e6);
      const title = `${calls.toLocaleString("en-US")} calls, ${megabytes} MB`;
      const figures = [
        ["found", "Calls on the page", 0],
        ["ms", "Time, ms", 0],
        ["cpuMs", "Mean CPU, ms", 0],
      ] as const;
      console.log(formatTable({ columns: [["name", title], ...figures], rows }));
    } finally {
      await site.close();
    }
  });
await runCommand(program);
