// Calls beside other traffic on simulated links, each timed for 20 s from five seconds on.
import { parseArgs } from "node:util";
import type { Faults } from "../../../src/offline/sim/faulty-wan.js";
import { Crowd, type Figures } from "../../core/trunk/pacing/crowd.js";
import { markdownTable } from "../common/table.js";

const { values } = parseArgs({ options: { seeds: { type: "string", default: "2" } } });
const seeds = Array.from({ length: Number(values.seeds) }, (_, index) => index + 1);

type Link = [name: string, calls: number, faults: Partial<Faults> & { rateKbps: number }, thenKbps?: number];
const LINKS: Link[] = [
  ["1 Mbit/s", 30, { rateKbps: 1000 }],
  ["1 Mbit/s, halved", 30, { rateKbps: 1000 }, 500],
  ["256 kbit/s", 8, { rateKbps: 256 }],
  ["3 Mbit/s, cut to a third", 60, { rateKbps: 3000 }, 1000],
  ["1 Mbit/s, 20 ms buffer", 30, { rateKbps: 1000, bufferMs: 20 }],
  ["2 Mbit/s, satellite", 30, { rateKbps: 2000, delayMs: 300, jitterMs: 5 }],
];

/** Even seeds leave the calls unmarked. */
function measure([, calls, faults, thenKbps]: Link, beside: string, seed: number): Figures {
  const crowd = new Crowd({ delayMs: 20, ...faults }, { seed }).call({ calls, dscp: seed % 2 ? 46 : 0 });
  if (beside === "UDP") crowd.flood.kbps = 4 * faults.rateKbps;
  else crowd.download(1);
  if (thenKbps) {
    crowd.run(6 + seed);
    crowd.faults.rateKbps = thenKbps;
  }
  crowd.run(5);
  return crowd.run(20);
}

const rows = LINKS.flatMap((link) =>
  ["UDP", "TCP"].map((beside) => {
    const [name, calls, { rateKbps }, thenKbps] = link;
    const runs = seeds.map((seed) => measure(link, beside, seed));
    const most = (figure: (run: Figures) => number): number => Math.max(...runs.map(figure));
    const used = (100 * Math.min(...runs.map(({ wanKbps }) => wanKbps))) / (thenKbps ?? rateKbps);
    const figures = [most((run) => run.p99Ms).toFixed(0), most((run) => run.lostPercent).toFixed(2), used.toFixed(0)];
    return [name, beside, String(calls), ...figures];
  }),
);
const head = ["Link", "Beside", "Calls", "p99 delay, ms", "Lost, %", "Link used, %"];
console.log(markdownTable(head, rows, (column) => column < 2));
