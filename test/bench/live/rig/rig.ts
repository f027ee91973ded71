import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Lab } from "../../../lab/support/lab.js";
import { Program } from "../../../lab/support/program.js";
import { type TwoSites, twoSites } from "../../../lab/support/two-sites.js";
import { sleep, until } from "../../../lab/support/until.js";
import { findTool } from "../../../support/requirements.js";
import { cpuMicroseconds, wanBytes } from "./gauges.js";
import { LEAD_IN_MS, Records, type Tape } from "./tape.js";
import { judge, type Verdict } from "./verdict.js";

/** Whatever takes the calls from one site to the other. */
export interface Carrier {
  /** Every process that does its work. The first runs on a concentrator. */
  pids: number[];
  keepsIpId?: boolean;
}

export interface Figures extends Omit<Verdict, "lost"> {
  lostPercent: number;
  /** For each packet sent. */
  cpuMicroseconds: number;
  wanBytes: number;
  /** How long the timed part really was. */
  seconds: number;
  /** How far behind the tape the player ended. */
  behindMs: number;
}

export interface PlayOptions {
  /** Runs from the end of the lead-in. */
  meanwhile?: () => Promise<unknown>;
  /** A command that the player runs under. */
  under?: string[];
}

const ROUTER_MAC = "02:00:00:00:00:01";
/** No device has it, so the far gateway's own stack spends nothing on the calls. */
const RECORDER_MAC = "02:00:00:00:00:02";
/** The gauges are read while the last packets still flow. */
const TAIL_MS = 50;

export function requireTools(...tools: [program: string, debianPackage: string][]): void {
  for (const [program, debianPackage] of tools) {
    if (!findTool(program)) throw new Error(`this needs ${program}, from Debian's package ${debianPackage}`);
  }
}

/** The lab goes when the work ends, and also if this process is killed. */
export async function withLab<Result>(work: (lab: Lab) => Promise<Result>): Promise<Result> {
  if (process.getuid?.() !== 0) throw new Error("this makes network namespaces, so it needs root on Linux");
  requireTools(["ip", "iproute2"], ["sysctl", "procps"], ["cc", "gcc"]);
  const lab = new Lab();
  try {
    return await work(lab);
  } catch (error) {
    console.error(lab.logs());
    throw error;
  } finally {
    await lab.close();
  }
}

export function withRig<Result>(work: (rig: Rig) => Promise<Result>): Promise<Result> {
  return withLab(async (lab) => {
    const rig = new Rig(lab, await twoSites(lab));
    const { a, b } = rig.sites;
    await a.concentrator.ip(`link set lan address ${ROUTER_MAC}`);
    await b.concentrator.ip(
      `neighbour replace ${b.gatewayAddress[4]} lladdr ${RECORDER_MAC} dev lan`,
      `route add 10.2.0.8/29 via ${b.gatewayAddress[4]}`,
    );
    await rig.compile("player");
    return work(rig);
  });
}

/** Two sites, and the means to play calls from the first to the second. */
export class Rig {
  constructor(
    private readonly lab: Lab,
    readonly sites: TwoSites,
  ) {}

  /** Gives the program's path. */
  async compile(name: "player" | "floor"): Promise<string> {
    const [source, path] = [join(import.meta.dirname, `../programs/${name}.c`), join(this.lab.folder, name)];
    await new Program(["cc", "-std=gnu11", "-O2", "-Wall", "-Wextra", "-o", path, source]).succeeded();
    return path;
  }

  async play(tape: Tape, { pids, keepsIpId }: Carrier, { meanwhile, under = [] }: PlayOptions = {}): Promise<Figures> {
    const { folder } = this.lab;
    const [played, recorded] = [join(folder, "tape"), join(folder, "recording")];
    writeFileSync(played, tape.bytes);
    const far = `/run/netns/${this.sites.b.gateway.namespace}`;
    const command = [join(folder, "player"), played, recorded, String(tape.slotBytes), far, ROUTER_MAC];
    const player = this.sites.a.gateway.start([...under, ...command]);
    await until("the player begins", () => player.stdout || !player.running);
    if (!player.stdout) await player.succeeded();

    const elapsed = (): number => Date.now() - Number(player.stdout);
    const gaugesAt = async (ms: number): Promise<Record<"ms" | "cpu" | "bytes", number>> => {
      await sleep(Math.max(0, ms - elapsed()));
      return { bytes: wanBytes(pids[0]!), ms: elapsed(), cpu: cpuMicroseconds(pids) };
    };
    const endMs = LEAD_IN_MS + 1000 * tape.seconds;
    const first = await gaugesAt(LEAD_IN_MS);
    const [last] = await Promise.all([gaugesAt(endMs - TAIL_MS), meanwhile?.(), player.succeeded()]);

    const [sent, arrived] = [new Records(readFileSync(played)), new Records(readFileSync(recorded))];
    for (const file of [played, recorded]) rmSync(file);
    const { lost, ...verdict } = judge(sent, arrived, [first.ms, last.ms], keepsIpId);
    if (verdict.wrong > 0) {
      console.error(`error: ${verdict.wrong} packets came out wrong or twice`);
      process.exitCode = 1;
    }
    return {
      ...verdict,
      lostPercent: (100 * lost) / verdict.sent,
      cpuMicroseconds: (last.cpu - first.cpu) / verdict.sent,
      wanBytes: (last.bytes - first.bytes) / verdict.sent,
      seconds: (last.ms - first.ms) / 1000,
      behindMs: lastTimeOf(sent) - endMs,
    };
  }

  /** Plays a tape once to warm the carrier up, and then once for each run. */
  async playRuns(tape: Tape, carrier: Carrier, runs: number): Promise<Figures[]> {
    return (await inTurn(runs + 1, () => this.play(tape, carrier))).slice(1);
  }
}

export async function inTurn<Result>(times: number, run: () => Promise<Result>): Promise<Result[]> {
  const results: Result[] = [];
  while (results.length < times) results.push(await run());
  return results;
}

function lastTimeOf(records: Records): number {
  let record = 0;
  while (records.after(record) < records.bytes.length) record = records.after(record);
  return records.timeOf(record);
}
