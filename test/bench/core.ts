// The in-memory figures of docs/judge/performance.md: npm run bench
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import type { Scheme } from "../../src/core/trunk/settings.js";
import { SyntheticCalls } from "../../src/offline/sim/synthetic-calls.js";
import { BackToBack } from "./back-to-back.js";
import { chart } from "./chart.js";

const PACKET_BYTES = 60;
const PAYLOAD_BYTES = 20;
const ROUND_PACKETS = 20_000;
/** Enough for the compiler, and four seconds of the most calls, so that they have all settled. */
const WARM_UP_PACKETS = 2_000_000;
const MEASURED_PACKETS = 1_000_000;
const RUNS = 5;
const SCHEMES = ["dense", "ecrtp"] as const;
type Measured = (typeof SCHEMES)[number];
const CHART_FILE = "build/performance.svg";
const CALL_COUNTS = [10, 30, 100, 1000, 10_000];

interface Figures {
  nanoseconds: number;
  allocatedBytes: number;
  overheadBytes: number;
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
  let [cpuMs, allocated, bytesBefore] = [0, 0, 0];
  for (let sent = -WARM_UP_PACKETS; sent < MEASURED_PACKETS; sent += ROUND_PACKETS) {
    for (let index = 0; index < ROUND_PACKETS; index++) {
      times[index] = source.nextTime;
      source.next().copy(packets, index * PACKET_BYTES);
    }
    if (sent === 0) [cpuMs, allocated, bytesBefore] = [0, 0, sender.status(now).sent.trunkBytes];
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
    overheadBytes: (sender.status(now).sent.trunkBytes - bytesBefore) / MEASURED_PACKETS - PAYLOAD_BYTES,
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
  const flags = ["--expose-gc", "--min-semi-space-size=64", "--max-semi-space-size=64"];
  const output = execFileSync(process.execPath, [...flags, process.argv[1]!, ...words.map(String)]);
  return JSON.parse(output.toString()) as Result;
}

/** The cases take turns, so that a slow spell of the machine falls on them all alike. */
function medians(): Record<Measured, Figures[]> {
  const rounds = Array.from({ length: RUNS }, () => ({
    dense: CALL_COUNTS.map((calls) => inChild<Figures>("steady", "dense", calls)),
    ecrtp: CALL_COUNTS.map((calls) => inChild<Figures>("steady", "ecrtp", calls)),
  }));
  const of = (scheme: Measured): Figures[] =>
    CALL_COUNTS.map(
      (_, at) => rounds.map((round) => round[scheme][at]!).sort((a, b) => a.nanoseconds - b.nanoseconds)[RUNS >> 1]!,
    );
  return { dense: of("dense"), ecrtp: of("ecrtp") };
}

function report(): void {
  const figures = medians();
  console.log("| Scheme | Calls | Overhead, bytes a packet | CPU, ns a packet | Allocated, bytes a packet |");
  console.log("| --- | ---: | ---: | ---: | ---: |");
  for (const scheme of SCHEMES) {
    figures[scheme].forEach(({ overheadBytes, nanoseconds, allocatedBytes }, at) => {
      const cells = [overheadBytes.toFixed(2), nanoseconds.toFixed(0), allocatedBytes.toFixed(2)];
      console.log(`| ${[scheme, CALL_COUNTS[at], ...cells].join(" | ")} |`);
    });
  }
  const lines = (field: keyof Figures) =>
    Object.fromEntries(SCHEMES.map((scheme) => [scheme, figures[scheme].map((each) => each[field])]));
  const panels = [
    { title: "Bytes a packet beyond the payload", lines: lines("overheadBytes") },
    { title: "CPU in both cores, ns a packet", lines: lines("nanoseconds") },
  ];
  writeFileSync(CHART_FILE, chart(CALL_COUNTS, panels));
  for (const scheme of SCHEMES) {
    const megabytes = inChild<number[]>("churn", scheme).map((value) => value.toFixed(1));
    console.log(`\nMegabytes held after each ten minutes of call churn, ${scheme}: ${megabytes.join(", ")}`);
  }
  console.log(`\nThe chart is in ${CHART_FILE}.`);
}

const [job, scheme, calls] = process.argv.slice(2) as [string?, Scheme?, string?];
if (job === undefined) report();
else console.log(JSON.stringify(job === "churn" ? churn(scheme!) : steadyCalls(scheme!, Number(calls))));
