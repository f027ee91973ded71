// Calls beside other traffic, on a WAN that tc's token bucket filter has slowed.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { repairChecksums } from "../../../../src/core/packet/build.js";
import type { Host } from "../../../lab/support/host.js";
import { sleep, until } from "../../../lab/support/until.js";
import type { Rig } from "./rig.js";
import { LEAD_IN_MS, makeTape, RECORD_HEADER_BYTES, Records, type Tape } from "./tape.js";
import { judge } from "./verdict.js";

export interface Crowding {
  calls: number;
  speech?: string;
  marked: boolean;
  beside: "UDP" | "TCP";
  /** The link's rate in each phase. A phase is timed for `seconds`, from five seconds after it begins. */
  ratesKbps: number[];
  seconds: number;
}

export interface CrowdFigures {
  p50Ms: number;
  p99Ms: number;
  lostPercent: number;
  usedPercent: number;
  wrong: number;
}

const SETTLING_MS = 5000;
const BUFFER_MS = 300;
/** One whole Ethernet frame, so that the filter is as strict as a real line. */
const BURST_BYTES = 1600;
const FLOOD = { timesTheRate: 4, datagramBytes: 1200, ipBytes: 1228 };
const DISCARD_PORT = 9;

export async function crowd(rig: Rig, crowding: Crowding): Promise<CrowdFigures[]> {
  const { a, b } = rig.sites;
  const phaseMs = SETTLING_MS + 1000 * crowding.seconds;
  const totalMs = phaseMs * crowding.ratesKbps.length;
  const tape = makeTape({ ...crowding, seconds: (totalMs - LEAD_IN_MS) / 1000 });
  if (!crowding.marked) unmark(tape);
  const [played, recorded] = [join(a.gateway.folder, "tape"), join(a.gateway.folder, "recording")];
  writeFileSync(played, tape.bytes);
  const [{ address }] = JSON.parse(await a.concentrator.run(["ip", "-json", "link", "show", "lan"]));
  const far = `/run/netns/${b.gateway.namespace}`;
  const command = [await rig.compile("player"), played, recorded, String(tape.slotBytes), far, address];
  const other = await (crowding.beside === "UDP" ? readyFlood : readyDownload)(rig, crowding.ratesKbps[0]!);
  await slow(a.concentrator, crowding.ratesKbps[0]!);

  const player = a.gateway.start(command);
  await until("the player begins", () => player.stdout || !player.running);
  const elapsed = (): number => Date.now() - Number(player.stdout);
  const sentAt = async (ms: number): Promise<{ ms: number; bytes: number }> => {
    await sleep(Math.max(0, ms - elapsed()));
    const [{ bytes }] = JSON.parse(await a.concentrator.run("tc -json -stats qdisc show dev wan".split(" ")));
    return { ms: elapsed(), bytes };
  };
  const running = other(totalMs);
  const used: number[] = [];
  for (const [phase, kbps] of crowding.ratesKbps.entries()) {
    if (phase > 0) await slow(a.concentrator, kbps);
    const [first, last] = [await sentAt(phase * phaseMs + SETTLING_MS), await sentAt((phase + 1) * phaseMs - 50)];
    used.push((100 * 8 * (last.bytes - first.bytes)) / (last.ms - first.ms) / kbps);
  }
  await Promise.all([running, player.succeeded()]);

  const [sent, arrived] = [new Records(readFileSync(played)), new Records(readFileSync(recorded))];
  return used.map((usedPercent, phase) => {
    // What is sent just before a change of rate meets the next phase's link.
    const verdict = judge(sent, arrived, [phase * phaseMs + SETTLING_MS, (phase + 1) * phaseMs - 100]);
    const { p50Ms, p99Ms, wrong } = verdict;
    return { p50Ms, p99Ms, wrong, usedPercent, lostPercent: (100 * verdict.lost) / verdict.sent };
  });
}

function slow(host: Host, kbps: number): Promise<string> {
  return host.run(
    `tc qdisc replace dev wan root tbf rate ${kbps}kbit burst ${BURST_BYTES} latency ${BUFFER_MS}ms`.split(" "),
  );
}

function unmark({ bytes }: Tape): void {
  const records = new Records(bytes);
  for (let record = 0; record < bytes.length; record = records.after(record)) {
    const packet = bytes.subarray(record + RECORD_HEADER_BYTES).subarray(0, records.lengthOf(record));
    packet[1] = 0;
    repairChecksums(packet);
  }
}

/** Sends for so long. It ends at the far concentrator, so that the recorder behind that sees only the calls. */
type OtherTraffic = (ms: number) => Promise<unknown>;

async function readyFlood({ sites: { a, b } }: Rig, linkKbps: number): Promise<OtherTraffic> {
  await b.concentrator.udp(b.lanAddress[4], DISCARD_PORT);
  const socket = await a.gateway.udp(a.gatewayAddress[4]);
  const datagram = Buffer.alloc(FLOOD.datagramBytes);
  const perMs = (FLOOD.timesTheRate * linkKbps) / 8 / FLOOD.ipBytes;
  return async (ms) => {
    const start = performance.now();
    for (let sent = 0; performance.now() < start + ms; await sleep(2)) {
      for (; sent < (performance.now() - start) * perMs; sent++) socket.send(datagram, DISCARD_PORT, b.lanAddress[4]);
    }
  };
}

async function readyDownload({ sites: { a, b } }: Rig): Promise<OtherTraffic> {
  const sink = b.concentrator.start(["socat", "-d", "-d", "-u", `TCP4-LISTEN:${DISCARD_PORT}`, "OPEN:/dev/null"]);
  await until("the sink listens", () => sink.output.includes("listening"));
  return async (ms) => {
    const source = a.gateway.start(["socat", "-u", "OPEN:/dev/zero", `TCP4:${b.lanAddress[4]}:${DISCARD_PORT}`]);
    await sleep(ms);
    await Promise.all([source.stop(), sink.stop()]);
  };
}
