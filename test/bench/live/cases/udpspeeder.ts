// UDPspeeder forwards one UDP port and not IP packets, so this case has calls of its own, on plain sockets.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { rtpPacket } from "../../../../src/core/packet/build.js";
import { SeededRandom } from "../../../../src/offline/sim/seeded-random.js";
import { sleep } from "../../../lab/support/until.js";
import { overRuns, type Row } from "../../common/table.js";
import { PACKET_TIME_MS } from "../../traffic/office-hour.js";
import { type Case, COLUMNS, type Flags, nameColumn } from "../case.js";
import { startTcrtp } from "../rig/carriers.js";
import { wanBytes } from "../rig/gauges.js";
import { inTurn, requireTools, type Rig, withRig } from "../rig/rig.js";

const PORTS = { callee: 30_000, client: 3333, server: 4096 };
const LOSS_PERCENTS = [5, 20];
/** Its defaults, and two that spend fewer bytes on small packets by gathering for longer. */
const SPEEDER_FLAGS = ["", "-f 4:2 --timeout 20", "-f 4:4 --timeout 20"];
const LEAD_IN_MS = 2000;
const LATE_MS = 80;
const DRAIN_MS = 300;
const MOST_CALLS = 200;

/** Where the calls are to be sent, and a process on the near concentrator. */
interface Way {
  host: string;
  port: number;
  pid: number;
}

export const udpspeeder: Case = {
  description: "loss, delay and bytes on a lossy WAN, beside the UDPspeeder binary that $UDPSPEEDER names",
  defaults: { calls: 30, seconds: 20, runs: 1 },
  async run(flags) {
    requireTools(["nft", "nftables"]);
    const binary = process.env.UDPSPEEDER;
    if (!binary || !existsSync(binary)) throw new Error("set UDPSPEEDER to the full path of a speederv2 binary");
    if (flags.speech || flags.calls > MOST_CALLS) throw new Error(`this case plays up to ${MOST_CALLS} G.729 calls`);
    const ways: Record<string, (rig: Rig) => Promise<Way>> = { tcrtp: (rig) => throughTcrtp(rig, flags.set) };
    for (const words of SPEEDER_FLAGS) {
      ways[`UDPspeeder${words && ` \`${words}\``}`] = (rig) => throughSpeeder(rig, resolve(binary), words);
    }
    const rows: Row[] = [];
    for (const percent of LOSS_PERCENTS) {
      for (const [name, open] of Object.entries(ways)) {
        const runs = await inTurn(flags.runs, () => withRig(async (rig) => play(rig, await open(rig), percent, flags)));
        rows.push({ name, percent, ...overRuns(runs) });
      }
    }
    const { bytes, median, p99, wrong } = COLUMNS;
    const losses = [["percent", "WAN loss, %", 0], COLUMNS.lost, ["latePercent", "Late, %", 2]] as const;
    return { columns: [nameColumn(flags), ...losses, bytes, median, p99, wrong], rows };
  },
};

async function throughTcrtp(rig: Rig, settings: string[]): Promise<Way> {
  const { pids } = await startTcrtp(rig, settings);
  const { concentrator, gatewayAddress } = rig.sites.b;
  // The rig sends the far gateway's packets past its stack, and here they are for a socket.
  await concentrator.ip(`neighbour del ${gatewayAddress[4]} dev lan`);
  return { host: gatewayAddress[4], port: PORTS.callee, pid: pids[0]! };
}

async function throughSpeeder({ sites: { a, b } }: Rig, binary: string, words: string): Promise<Way> {
  const server = `${b.wanAddress[4]}:${PORTS.server}`;
  const command = (ends: string): string[] => [binary, ...`${ends} --log-level 2 ${words}`.trim().split(" ")];
  await b.concentrator.ip(`neighbour del ${b.gatewayAddress[4]} dev lan`);
  b.concentrator.start(command(`-s -l ${server} -r ${b.gatewayAddress[4]}:${PORTS.callee}`));
  const { pid } = a.concentrator.start(command(`-c -l ${a.lanAddress[4]}:${PORTS.client} -r ${server}`));
  return { host: a.lanAddress[4], port: PORTS.client, pid };
}

async function play({ sites: { a, b } }: Rig, { host, port, pid }: Way, percent: number, { calls, seconds }: Flags) {
  const rules = `table ip faults {
    chain arriving { type filter hook prerouting priority raw; iifname wan numgen random mod 100 < ${percent} drop; }
  }`;
  await Promise.all([a, b].map(({ concentrator }) => concentrator.nft(rules)));
  const callee = await b.gateway.udp(b.gatewayAddress[4], PORTS.callee);
  const callers = await inTurn(calls, () => a.gateway.udp(a.gatewayAddress[4]));
  callee.setRecvBufferSize(1 << 22);

  const awaited = new Map<string, { at: number; timed: boolean }>();
  const delays: number[] = [];
  let wrong = 0;
  callee.on("message", (bytes: Buffer) => {
    const sent = awaited.get(bytes.toString("latin1"));
    if (!awaited.delete(bytes.toString("latin1"))) wrong++;
    else if (sent!.timed) delays.push(performance.now() - sent!.at);
  });

  const random = new SeededRandom(1);
  const began = performance.now();
  const [firstTimed, total] = [LEAD_IN_MS, LEAD_IN_MS + 1000 * seconds].map((ms) =>
    Math.round((calls * ms) / PACKET_TIME_MS),
  ) as [number, number];
  let bytesBefore = 0;
  for (let index = 0; index < total; index++) {
    const waitMs = began + (index * PACKET_TIME_MS) / calls - performance.now();
    if (waitMs > 0) await sleep(waitMs);
    if (index === firstTimed) bytesBefore = wanBytes(pid);
    const [call, n] = [index % calls, Math.floor(index / calls)];
    const fields = { payloadType: 18, sequence: n & 0xffff, timestamp: 160 * n, ssrc: call + 1 };
    const packet = rtpPacket({ ...fields, payload: random.bytes(20) });
    awaited.set(packet.toString("latin1"), { at: performance.now(), timed: index >= firstTimed });
    callers[call]!.send(packet, port, host);
  }
  const bytes = wanBytes(pid) - bytesBefore;
  await sleep(DRAIN_MS);

  const timed = total - firstTimed;
  const percentile = (share: number): number => delays[Math.floor(share * delays.length)] ?? Infinity;
  delays.sort((first, second) => first - second);
  if (wrong > 0) process.exitCode = 1;
  return {
    lostPercent: 100 * (1 - delays.length / timed),
    latePercent: (100 * delays.filter((ms) => ms > LATE_MS).length) / timed,
    wanBytes: bytes / timed,
    p50Ms: percentile(0.5),
    p99Ms: percentile(0.99),
    wrong,
  };
}
