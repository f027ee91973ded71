import type { FlowTable } from "../compression/flows/flow-table.js";
import { type Flow, isVoice } from "../compression/flows/flow.js";
import { ViewCache } from "../packet/bytes.js";
import type { DropCounters } from "../packet/drops.js";
import { DONT_FRAGMENT, dscpOf, ipLength, IPV6_MIN_MTU } from "../packet/ip.js";
import { ParsedPacket } from "../packet/parsed-packet.js";
import { PID_PACING_REPORT } from "../ppp/protocols.js";
import type { Traffic } from "./counters/traffic-counters.js";
import type { SendResult } from "./io.js";
import type { Lane } from "./lanes/lane.js";
import type { Lanes } from "./lanes/lanes.js";
import { Pacer } from "./pacing/pacer.js";
import type { PacingStatus } from "./pacing/pacing-status.js";
import { isAudio, SignallingAllowance } from "./pacing/queue/precedence.js";
import type { Admission } from "./send/admission.js";

/** A fast queue is served in batches, and not with a timer for each packet. */
const SHORTEST_WAIT_MS = 1;

/** The way of a packet from the LAN into a frame. On a crowded path, all but voice and signalling waits its turn. */
export class Intake {
  /** Whether the last packet may have moved a deadline. */
  stirred = false;
  readonly pacer: Pacer;
  private readonly packet = new ParsedPacket();
  private readonly views = new ViewCache();
  private readonly signalling = new SignallingAllowance();
  /** Why `packet` cannot be compressed, once it has been observed. */
  private obstacle: ReturnType<ParsedPacket["obstacle"]> = null;
  private servedAt = -Infinity;

  constructor(
    private readonly flows: FlowTable,
    private readonly admission: Admission,
    private readonly traffic: Traffic,
    private readonly drops: DropCounters,
  ) {
    this.pacer = new Pacer({ drops });
  }

  /** When to call `tick`, for the queue and the pacing reports. */
  get deadline(): number {
    const { deadline, queue, throttle } = this.pacer;
    if (queue.packets === 0) return deadline;
    return Math.min(deadline, Math.max(throttle.openAt, this.servedAt + SHORTEST_WAIT_MS));
  }

  /** `lanes` is null without a connection. */
  tick(lanes: Lanes | null, now: number): void {
    const { pacer } = this;
    if (lanes !== null) this.followSettings(lanes, now);
    if (now >= pacer.deadline) {
      const lane = lanes?.primary;
      for (const message of pacer.tick(now)) {
        if (lane?.mayUse(PID_PACING_REPORT, false)) lane.sender.sendControl(PID_PACING_REPORT, message, now);
      }
    }
    if (lanes !== null) this.serveQueue(lanes, now);
  }

  receiveReport(lanes: Lanes, packet: Buffer, now: number): void {
    this.followSettings(lanes, now);
    if (lanes.primary?.mayUse(PID_PACING_REPORT, false)) this.pacer.receive(packet, now);
  }

  /** The connection has ended. */
  abandon(): void {
    this.pacer.disconnected();
  }

  status(now: number): PacingStatus {
    return this.pacer.status(now);
  }

  take(lanes: Lanes, bytes: Buffer, start: number, end: number, now: number, stale: boolean): SendResult {
    const { packet, flows, admission } = this;
    const view = this.views.of(bytes);
    const length = end - start;
    this.stirred = true;
    if (length <= 0 || ipLength(view, start, end) !== length) return this.refuse("malformed_packet");
    packet.read(view, start, end);

    const dscp = dscpOf(view, start);
    const lane = laneFor(packet, dscp, lanes);
    if (lane === null) return "tunnel_down";
    const known = packet.udp ? flows.find(packet) : null;
    if (stale && packet.udp && isVoice(packet, known)) {
      this.drops.stale_voice++;
      return "policed";
    }
    if (length > lane.sender.fittingPacketBytes) {
      lanes.path.needed(now);
      if (length > lane.sender.largestPacketBytes || !mayGoInFragments(packet, lanes)) return this.refuse("too_big");
    }

    const { throttle, queue, requester } = this.pacer;
    const isBulk = !isAudio(packet, known, now) && this.isBulk(lanes, now);
    if (isBulk) requester.bulkOffered(length, now);
    if (isBulk && (throttle.limited || queue.packets > 0) && !admission.mustJudge(packet, known)) {
      queue.add(packet, now);
      return "sent";
    }

    const flow = this.observe(lanes, known, now);
    if (admission.bytesPerMs !== Infinity) {
      const judged = admission.judge(packet, flow, now);
      const verdict = judged === "over_capacity" && lane.sealed ? "policed" : judged;
      if (verdict === "policed") this.drops.over_capacity++;
      if (verdict !== "sent") return verdict;
    }
    if (isBulk) throttle.bulkLeaves(length, now);
    this.stirred = this.forward(lanes, lane, flow, dscp, now) || isBulk;
    return "sent";
  }

  /** Whether a packet that is not audio is subject to pacing. */
  private isBulk(lanes: Lanes, now: number): boolean {
    const { pacer } = this;
    this.followSettings(lanes, now);
    return pacer.enabled && !this.signalling.admits(this.packet, pacer.throttle.bytesPerMs, now);
  }

  private followSettings({ settings }: Lanes, now: number): void {
    const { pacer } = this;
    if (pacer.enabled !== (settings.pacing === "auto")) pacer.setEnabled(!pacer.enabled, now);
    pacer.throttle.setCap(this.admission.bytesPerMs);
  }

  private serveQueue(lanes: Lanes, now: number): void {
    const { packet, flows } = this;
    const { queue, throttle } = this.pacer;
    this.servedAt = now;
    while (queue.packets > 0 && now >= throttle.openAt) {
      const waiting = queue.take(now);
      if (waiting === null) return;
      packet.read(waiting.view, 0, waiting.length);
      const dscp = dscpOf(waiting.view, 0);
      const lane = laneFor(packet, dscp, lanes);
      if (lane === null) this.drops.tunnel_down++;
      else if (packet.length > lane.sender.largestPacketBytes) this.drops.too_big++;
      else {
        throttle.bulkLeaves(packet.length, now);
        this.admission.drain(now);
        this.forward(lanes, lane, this.observe(lanes, packet.udp ? flows.find(packet) : null, now), dscp, now);
      }
    }
    if (!throttle.limited) queue.release();
  }

  /** A flow sees a packet only as it leaves, since the encoder builds on the flow's last steps. */
  private observe(lanes: Lanes, known: Flow | null, now: number): Flow | null {
    const { packet, flows } = this;
    const flow = packet.udp ? (known ?? flows.create(packet, now)) : null;
    this.obstacle = packet.udp ? packet.obstacle() : null;
    if (flow === null) return null;
    if (lanes.settings.compression.ipId === "regenerate" && this.obstacle === null && packet.fixed.dontFragment) {
      packet.id = 0;
    }
    flows.observe(flow, packet, now);
    return flow;
  }

  /** Returns whether a deadline may have moved. */
  private forward(lanes: Lanes, lane: Lane, flow: Flow | null, dscp: number, now: number): boolean {
    const { packet, obstacle } = this;
    const { sender } = lane;
    const { flushAt, frames } = sender;
    const wireBytes = sender.add(packet, obstacle === null ? flow : null, dscp, now);
    this.traffic.plainPackets++;
    this.traffic.plainBytes += packet.length;
    if (flow !== null) {
      flow.wireBytes += wireBytes;
      if (obstacle !== null) flow.blame(obstacle, packet.payloadAt - packet.start);
    }
    const lacksLane = lanes.ofClass(dscp) === null;
    if (lacksLane) lanes.noteDemand(dscp, flow !== null && flow.fixed.rtp && flow.packets > 1, now);
    if (sender.frames !== frames) lane.reports.tick(now);
    return lacksLane || sender.flushAt !== flushAt || sender.frames !== frames;
  }

  private refuse(reason: "malformed_packet" | "too_big"): SendResult {
    this.drops[reason]++;
    return reason;
  }
}

function laneFor({ ipv4 }: ParsedPacket, dscp: number, lanes: Lanes): Lane | null {
  const own = lanes.ofClass(dscp);
  if (own !== null && own.carries(ipv4)) return own;
  return lanes.primary?.carries(ipv4) ? lanes.primary : null;
}

/** While the path MTU is in doubt, a sender is not told one that it would then keep for minutes. */
function mayGoInFragments(packet: ParsedPacket, lanes: Lanes): boolean {
  if (lanes.settings.oversize === "fragment" || !lanes.path.settled) return true;
  return packet.ipv4 ? (packet.view.getUint16(packet.start + 6) & DONT_FRAGMENT) === 0 : packet.length <= IPV6_MIN_MTU;
}
