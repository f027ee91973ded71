import { type DropCounters, nonZeroDrops } from "../../core/packet/drops.js";
import type { WanFrame } from "../../core/trunk/io.js";
import { MAX_FLOWS, type TrunkOptions, withDefaults } from "../../core/trunk/settings.js";
import type { FlowStatus, Negotiated } from "../../core/trunk/status.js";
import type { Faults } from "../sim/faulty-wan.js";
import type { Tally } from "../sim/ledger.js";
import { outerBytes, outerPackets } from "../sim/outer-packets.js";
import type { TrunkEnd } from "../sim/trunk-end.js";
import { TrunkPair } from "../sim/trunk-pair.js";

/** Takes an IP packet, which is reused, and its time in milliseconds from the end of the handshake. */
export type PacketSink = (packet: Buffer, time: number) => void;

export interface TrialOptions {
  settings: Partial<TrunkOptions>;
  faults: Partial<Faults>;
  seed: number;
  wanIpv6: boolean;
  onRestored?: PacketSink | undefined;
  /** What both ends sent on the WAN, before any fault. */
  onWan?: PacketSink | undefined;
  /** A sent flow's last figures. */
  onFlow?: (flow: FlowStatus) => void;
}

export interface TrialResult extends Tally {
  /** Of the packets that the trunk took, so that those which it refused do not pass for savings. */
  plainBytes: number;
  /** The sum of the next three, each of which counts both directions. */
  trunkBytes: number;
  handshakeBytes: number;
  /** Keepalives, feedback, repair, and sessions for further traffic classes. */
  controlBytes: number;
  dataBytes: number;
  /** The repair frames' part of `controlBytes`, and their number. */
  repairBytes: number;
  repairFrames: number;
  /** Frames that the far end rebuilt in time, and the packets among `delivered` that would otherwise have been lost. */
  repairedFrames: number;
  repairedPackets: number;
  /** The share of the packets put in frames that the link lost, and of those that it lost for good. Null without any. */
  lossBeforeRepair: number | null;
  lossAfterRepair: number | null;
  savings: number;
  /** What coding G.711 saved, and what all the rest did, which may be less than nothing. They add up to plain less trunk. */
  payloadSavedBytes: number;
  headerSavedBytes: number;
  codedPackets: number;
  dataFrames: number;
  seconds: number;
  scheme: Negotiated["scheme"];
  timerMs: number;
  /** How often the tunnel went down. */
  downCount: number;
  /** What the faults did to the frames of both directions. */
  frames: { sent: number; lost: number; duplicated: number; corrupted: number };
  /** At the receiving end. */
  drops: Partial<DropCounters>;
}

type RepairFigures = Pick<TrialResult, Extract<keyof TrialResult, `repair${string}` | `${string}Repair`>>;

const FLOWS_AT_ONCE = 4096;

/** Packets sent one way through a simulated trunk that has just come up, and the account of what it took. */
export class Trial {
  private readonly pair: TrunkPair;
  private readonly bytes = { plainBytes: 0, handshakeBytes: 0, controlBytes: 0, dataBytes: 0 };
  private dataFrames = 0;
  private outerId = 0;
  /** Held back until its length is known, since times count from its end. */
  private handshake: [packet: Buffer, at: number][] | null = [];
  private readonly startedAt: number;
  private readonly scheme: Negotiated["scheme"];
  private lastSentAt = 0;

  constructor(private readonly options: TrialOptions) {
    const { settings, faults, seed, wanIpv6, onRestored, onWan, onFlow } = options;
    const pair: TrunkPair = new TrunkPair({
      seed,
      ipv6: wanIpv6,
      both: { ...settings, routes: undefined, oversize: "fragment" },
      rememberMs: 2000 + (faults.delayMs ?? 0) + (faults.jitterMs ?? 0),
      onFrame: (frame, sender) => this.count(frame, sender),
      onRestored: onRestored && ((packet) => onRestored(packet, pair.now - this.startedAt)),
      onFlowEnded: (flow, end) => end === pair.a && flow.direction === "sent" && onFlow?.(flow),
    });
    this.pair = pair;
    this.startedAt = pair.connect().now;
    this.scheme = pair.a.trunk.status(pair.now).negotiated!.scheme;
    for (const [packet, at] of this.handshake!) onWan?.(packet, at - this.startedAt);
    this.handshake = null;
    pair.wan.setFaults(faults);
  }

  send(time: number, bytes: Buffer, start: number, end: number): void {
    this.pair.advanceTo(this.startedAt + time);
    if (this.pair.a.send(bytes, start, end) === "sent") this.bytes.plainBytes += end - start;
    this.lastSentAt = time;
  }

  /** Waits for the last packet to arrive. */
  finish(): TrialResult {
    const { pair, bytes } = this;
    pair.settle();
    this.reportLiveFlows();
    const trunkBytes = bytes.handshakeBytes + bytes.controlBytes + bytes.dataBytes;
    const { payloadSavedBytes, codedPackets } = pair.a.trunk.status(pair.now).sent;
    const tally = pair.a.ledger.tally();
    return {
      ...tally,
      ...bytes,
      ...this.repairFigures(tally),
      trunkBytes,
      savings: bytes.plainBytes > 0 ? 1 - trunkBytes / bytes.plainBytes : 0,
      payloadSavedBytes,
      headerSavedBytes: bytes.plainBytes - trunkBytes - payloadSavedBytes,
      codedPackets,
      dataFrames: this.dataFrames,
      seconds: this.lastSentAt / 1000,
      scheme: this.scheme,
      timerMs: withDefaults(pair.a.options).mux.timerMs,
      downCount: pair.a.trunk.status(pair.now).downCount,
      frames: { ...pair.wan.frames },
      drops: nonZeroDrops(pair.b.trunk.status(pair.now).drops),
    };
  }

  private repairFigures({ delivered, lostOnLink, lostInDecompressor }: Tally): RepairFigures {
    const { a, b, now } = this.pair;
    const { repairBytes, repairFrames } = a.trunk.status(now).repair;
    const { repairedFrames } = b.trunk.status(now).repair;
    const repairedPackets = repairedFrames > 0 ? a.ledger.recovered : 0;
    const framed = delivered + lostOnLink + lostInDecompressor;
    return {
      ...{ repairBytes, repairFrames, repairedFrames, repairedPackets },
      lossBeforeRepair: framed > 0 ? (lostOnLink + repairedPackets) / framed : null,
      lossAfterRepair: framed > 0 ? lostOnLink / framed : null,
    };
  }

  private reportLiveFlows(): void {
    const { onFlow } = this.options;
    for (let offset = 0; onFlow && offset < MAX_FLOWS; offset += FLOWS_AT_ONCE) {
      const query = { order: "id", direction: "sent", offset, limit: FLOWS_AT_ONCE } as const;
      for (const flow of this.pair.a.trunk.flows(query, this.pair.now).flows) onFlow(flow);
    }
  }

  private count(frame: WanFrame, sender: TrunkEnd): void {
    const { handshake, pair } = this;
    const { onWan } = this.options;
    if (frame.packets > 0) this.dataFrames++;
    this.bytes[handshake ? "handshakeBytes" : frame.packets > 0 ? "dataBytes" : "controlBytes"] += outerBytes(frame);
    if (!onWan) return;
    for (const packet of outerPackets(frame, sender.address, ++this.outerId)) {
      if (handshake) handshake.push([packet, pair.now]);
      else onWan(packet, pair.now - this.startedAt);
    }
  }
}
