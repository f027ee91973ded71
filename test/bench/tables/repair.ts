// What repair mends and what it costs: a minute of an office's calls, 100 ms each way.
import { Command } from "commander";
import { integerIn, setOption } from "../../../src/cli/common/flags.js";
import { parseOverrides } from "../../../src/config/overrides.js";
import type { TrunkOptions } from "../../../src/core/trunk/settings.js";
import { Trial } from "../../../src/offline/replay/trial.js";
import type { Faults } from "../../../src/offline/sim/faulty-wan.js";
import { runCommand } from "../common/command.js";
import { formatTable, overRuns, type Row } from "../common/table.js";
import { officeHour, USUAL_HOUR } from "../traffic/office-hour.js";

const DELAY_MS = 100;
const LATE_MS = 80;
const WANS: Record<string, Partial<Faults>> = {
  Clean: {},
  "`--loss 5`": { loss: 0.05 },
  "`--loss 5 --burst 3`": { loss: 0.05, burst: 3 },
  "`--loss 20`": { loss: 0.2 },
};

interface Flags {
  calls: number;
  seeds: number;
  speech?: string;
  silences?: boolean;
  set?: string[];
}

interface Sent {
  timeMs: number;
  packet: Buffer;
}

/** Addresses, ports, the UDP checksum and the RTP header, which together tell packets apart. */
const nameOf = (packet: Buffer): string => packet.toString("latin1", 12, 40);

function measure(packets: Map<string, Sent>, settings: Partial<TrunkOptions>, faults: Partial<Faults>, seed: number) {
  let inTime = 0;
  const trial = new Trial({
    ...{ settings, seed, wanIpv6: false, faults: { delayMs: DELAY_MS, ...faults } },
    onRestored(packet, timeMs) {
      if (timeMs - packets.get(nameOf(packet))!.timeMs <= DELAY_MS + LATE_MS) inTime++;
    },
  });
  for (const { timeMs, packet } of packets.values()) trial.send(timeMs, packet, 0, packet.length);
  const result = trial.finish();
  const wrong = result.wrong + result.duplicates;
  if (wrong > 0) process.exitCode = 1;
  return {
    before: 100 * result.lossBeforeRepair!,
    lost: 100 * (1 - inTime / result.packets),
    bytes: result.trunkBytes / result.packets,
    wrong,
  };
}

function run({ calls, seeds, speech, silences = false, set = [] }: Flags): void {
  const settings = parseOverrides(set, (key) => console.error(`--set ${key} is ignored`)) as Partial<TrunkOptions>;
  const packets = new Map<string, Sent>();
  for (const { timeMs, packet } of officeHour({ calls, speech, silences })) {
    packets.set(nameOf(packet), { timeMs, packet: Buffer.from(packet) });
  }
  const rows = Object.entries(WANS).map(([name, faults]): Row => {
    const runs = Array.from({ length: faults.loss ? seeds : 1 }, (_, n) => measure(packets, settings, faults, n + 1));
    return { name, ...overRuns(runs) };
  });
  const columns = [
    ["name", `${calls} ${speech ? "G.711" : "G.729"} calls`],
    ["before", "The link lost, %", 1],
    ["lost", "Lost or late, %", 2],
    ["bytes", "WAN bytes a packet", 1],
    ["wrong", "Wrong or twice", 0],
  ] as const;
  console.log(formatTable({ columns, rows }));
}

await runCommand(
  new Command("npm run table:repair --")
    .description("Prints what calls lose on a lossy WAN, and the bytes that they take, in virtual time.")
    .option("--calls <n>", "calls at once", integerIn(1, 500), USUAL_HOUR.calls)
    .option("--seeds <n>", "each figure is a range over so many", integerIn(1, 50), 3)
    .option("--speech <voice>", "G.711 from Debian's asterisk-core-sounds-VOICE-wav, in place of G.729")
    .option("--silences", "send nothing between talkspurts")
    .addOption(setOption())
    .action(run),
);
