import type { Command } from "commander";
import { MAX_FLOWS } from "../../core/trunk/settings.js";
import { type Faults, shortestBurst } from "../../offline/sim/faulty-wan.js";
import { CliError } from "../common/cli-error.js";
import { integerIn, numberIn, setOption, settingsFrom, unwrapOption } from "../common/flags.js";
import { notice } from "../common/text.js";

const MAX_DELAY_MS = 10_000;
const MAX_BURST = 100_000;
const [MIN_RATE_KBPS, MAX_RATE_KBPS] = [8, 100_000_000];

interface ReplayFlags {
  out?: string;
  trunk?: string;
  set?: string[];
  calls?: number;
  verbatim?: true;
  unwrap?: true;
  wanIpv6?: true;
  loss?: number;
  burst?: number;
  duplicate?: number;
  corrupt?: number;
  delay?: number;
  jitter?: number;
  rate?: number;
  seed: number;
  json?: true;
}

export function addReplayCommand(program: Command): void {
  const share = numberIn(0, 100, "%");
  const delay = numberIn(0, MAX_DELAY_MS, "ms");
  program
    .command("replay")
    .description("send a capture's packets through a simulated trunk, and report the savings")
    .argument("<capture>", "a pcap or pcapng file, gzipped or not, or - for standard input")
    .option("--out <file>", "write the restored packets, as pcap")
    .option("--trunk <file>", "write what both ends sent on the WAN, before any fault, as pcap")
    .addOption(setOption())
    .option("--calls <n>", "clone the capture's calls up to this many at once", integerIn(1, MAX_FLOWS))
    .option("--verbatim", "keep wrong checksums and mirrors' wrappings, such as ERSPAN")
    .addOption(unwrapOption())
    .option("--wan-ipv6", "run the tunnel over IPv6")
    .option("--loss <percent>", "the share of frames that the WAN loses", share)
    .option("--burst <frames>", "the mean length of a run of lost frames", numberIn(1, MAX_BURST))
    .option("--duplicate <percent>", "the share of frames that arrive twice", share)
    .option("--corrupt <percent>", "the share of frames in which a bit is flipped", share)
    .option("--delay <ms>", "the WAN's delay, each way", delay)
    .option("--jitter <ms>", "a further delay from 0 to this, which reorders frames", delay)
    .option(
      "--rate <kbps>",
      "the WAN's rate, each way, behind a buffer of 300 ms",
      numberIn(MIN_RATE_KBPS, MAX_RATE_KBPS, "kbit/s"),
    )
    .option("--seed <n>", "picks the faults and the clones' phases", integerIn(0, Number.MAX_SAFE_INTEGER), 1)
    .option("--json", "print the report as JSON")
    .action(runReplay);
}

async function runReplay(capture: string, flags: ReplayFlags): Promise<void> {
  const [{ replay }, { CaptureJob }, { formatReplay, replayNotices }] = await Promise.all([
    import("../../offline/replay/replay.js"),
    import("../common/capture-job.js"),
    import("./report.js"),
  ]);
  const { out, trunk, calls, verbatim, unwrap, wanIpv6, seed, json = false } = flags;
  const faults = faultsFrom(flags);
  const settings = await settingsFrom(flags.set);
  const job = new CaptureJob(capture, "Replaying", json);
  if (calls !== undefined && job.readsPipe) {
    throw new CliError("--calls reads the capture twice, so it needs a file and not a pipe", 2);
  }
  const result = await job.run(() =>
    replay(job.input, {
      ...{ settings, faults, seed, wanIpv6, calls, verbatim, unwrap },
      onRestored: out === undefined ? undefined : job.output("--out", out),
      onWan: trunk === undefined ? undefined : job.output("--trunk", trunk),
      onProgress: job.progress.update,
    }),
  );
  const notices = replayNotices(result, calls);
  notices.forEach(notice);
  job.reportStream.write(json ? `${JSON.stringify({ ...result, notices }, null, 2)}\n` : formatReplay(result));
}

function faultsFrom(flags: ReplayFlags): Partial<Faults> {
  const { loss = 0, burst, duplicate = 0, corrupt = 0, delay, jitter, rate } = flags;
  if (burst !== undefined && loss === 0) notice("--burst has no effect without --loss");
  // Rounded, since 80 / (100 - 80) is a little over 4 in binary.
  const shortest = Math.ceil(100 * shortestBurst(loss / 100) - 1e-6) / 100;
  if (burst !== undefined && burst < shortest) {
    throw new CliError(`--loss ${loss} needs a --burst of at least ${shortest}: shorter runs cannot lose so much`, 2);
  }
  return {
    loss: loss / 100,
    burst: burst ?? null,
    duplicate: duplicate / 100,
    corrupt: corrupt / 100,
    delayMs: delay ?? 0,
    jitterMs: jitter ?? 0,
    rateKbps: rate ?? Infinity,
  };
}
