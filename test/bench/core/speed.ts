// The in-memory figures of docs/judge/performance.md: npm run bench
import { execFileSync } from "node:child_process";
import { Command } from "commander";
import { integerIn } from "../../../src/cli/common/flags.js";
import type { Scheme } from "../../../src/core/trunk/settings.js";
import { SyntheticCalls } from "../../../src/offline/sim/synthetic-calls.js";
import { LOADER_FLAGS, runCommand } from "../common/command.js";
import { type Column, formatTable, overRuns } from "../common/table.js";
import { BackToBack } from "./back-to-back.js";

const PACKET_BYTES = 60;
const ROUND_PACKETS = 20_000;
/** Enough for the compiler, and four seconds of the most calls, so that they have all settled. */
const WARM_UP_PACKETS = 2_000_000;
const MEASURED_PACKETS = 1_000_000;
const SCHEMES = ["dense", "ecrtp"] as const;
const CALL_COUNTS = [10, 100, 1000, 10_000];

interface Figures {
  nanoseconds: number;
  allocatedBytes: number;
}

/** Packets are made a round ahead, off the clock, and handed over a millisecond at a time, as the host does. */
function steadyCalls(scheme: Scheme, calls: number): Figures {
  const pair = new BackToBack(scheme);
  const sender = pair.ends[0]!;
  const source = new SyntheticCalls({ calls });
  const packets = Buffer.alloc(ROUND_PACKETS * PACKET_BYTES);
  const times = new Int32Array(ROUND_PACKETS);
  let now = 0;
  const play = (): void => {
    for (let index = 0; index < ROUND_PACKETS; index++) {
      if (times[index]! > now) pair.run((now = times[index]!));
      sender.send(packets, index * PACKET_BYTES, (index + 1) * PACKET_BYTES, now);
    }
  };
  let [cpuMs, allocated] = [0, 0];
  for (let sent = -WARM_UP_PACKETS; sent < MEASURED_PACKETS; sent += ROUND_PACKETS) {
    for (let index = 0; index < ROUND_PACKETS; index++) {
      times[index] = source.nextTime;
      source.next().copy(packets, index * PACKET_BYTES);
    }
    if (sent === 0) [cpuMs, allocated] = [0, 0];
    const heap = process.memoryUsage().heapUsed;
    const before = process.cpuUsage();
    play();
    const { user, system } = process.cpuUsage(before);
    cpuMs += (user + system) / 1000;
    allocated += Math.max(0, process.memoryUsage().heapUsed - heap);
  }
  pair.run(now + 100);
  if (pair.delivered !== WARM_UP_PACKETS + MEASURED_PACKETS) throw new Error(`only ${pair.delivered} packets came out`);
  return {
    nanoseconds: (1e6 * cpuMs) / MEASURED_PACKETS,
    allocatedBytes: allocated / MEASURED_PACKETS,
  };
}

/** An hour of about 200 calls at a time, of which ten end and ten begin every five seconds. */
function churn(scheme: Scheme): number[] {
  const pair = new BackToBack(scheme);
  const groups: SyntheticCalls[] = [];
  const heapMegabytes = [];
  for (let now = 0; now <= 3_600_000; now += 5) {
    if (now % 5000 === 0) {
      const group = now / 5000;
      const silences = { talkMs: 1000, silenceMs: 1350 };
      groups.push(new SyntheticCalls({ calls: 10, seed: group, site: group % 256, startAt: now, silences }));
      if (groups.length > 20) groups.shift();
    }
    for (const group of groups) while (group.nextTime <= now) pair.ends[0]!.send(group.next(), 0, PACKET_BYTES, now);
    pair.run(now);
    if (now === 0 || now % 600_000 !== 0) continue;
    gc!();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    heapMegabytes.push((heapUsed + arrayBuffers) / 2 ** 20);
  }
  return heapMegabytes;
}

/** Each run has a process of its own, so that none inherits another's compiled code. */
function inChild<Result>(...words: (string | number)[]): Result {
  const flags = [...LOADER_FLAGS, "--expose-gc", "--min-semi-space-size=64", "--max-semi-space-size=64"];
  const output = execFileSync(process.execPath, [...flags, process.argv[1]!, ...words.map(String)]);
  return JSON.parse(output.toString()) as Result;
}

function report({ runs }: { runs: number }): void {
  const cases = SCHEMES.flatMap((scheme) => CALL_COUNTS.map((calls) => ({ scheme, calls })));
  // The cases take turns, so that a slow spell of the machine falls on them all alike.
  const rounds = Array.from({ length: runs }, () =>
    cases.map(({ scheme, calls }) => inChild<Figures>("steady", scheme, calls)),
  );
  const rows = cases.map((each, at) => ({ ...each, ...overRuns(rounds.map((round) => round[at]!)) }));
  const columns: Column[] = [
    ["scheme", "Scheme"],
    ["calls", "Calls", 0],
    ["nanoseconds", "CPU, ns a packet", 0],
    ["allocatedBytes", "Allocated, bytes a packet", 2],
  ];
  console.log(formatTable({ columns, rows }));
  const held = SCHEMES.map((scheme) => ({ scheme, megabytes: inChild<number[]>("churn", scheme) }));
  const heldColumns: Column[] = [
    ["scheme", "Scheme"],
    ["megabytes", "MB held over an hour of churn", 1],
  ];
  console.log(`\n${formatTable({ columns: heldColumns, rows: held })}`);
}

const [job, scheme, calls] = process.argv.slice(2) as [string?, Scheme?, string?];
if (job === "churn") console.log(JSON.stringify(churn(scheme!)));
else if (job === "steady") console.log(JSON.stringify(steadyCalls(scheme!, Number(calls))));
else {
  await runCommand(
    new Command("npm run bench --")
      .description("Measures two trunks in memory, with no sockets between them.")
      .option("--runs <n>", "processes for each figure", integerIn(1, 50), 3)
      .action(report),
  );
}
