import type { FlowTable } from "../compression/flows/flow-table.js";
import { isVoice } from "../compression/flows/flow.js";
import { ViewCache } from "../packet/bytes.js";
import type { DropCounters } from "../packet/drops.js";
import { DONT_FRAGMENT, dscpOf, ipLength, IPV6_MIN_MTU } from "../packet/ip.js";
import { ParsedPacket } from "../packet/parsed-packet.js";
import type { Traffic } from "./counters/traffic-counters.js";
import type { SendResult } from "./io.js";
import type { Lanes } from "./lanes/lanes.js";
import { Pacer } from "./pacing/pacer.js";
import { NO_PACING, type PacingStatus } from "./pacing/pacing-status.js";
import type { Admission } from "./send/admission.js";

/** The way of a packet from the LAN into a frame. */
export class Intake {
  /** Whether the last packet may have moved a deadline. */
  stirred = false;
  readonly pacer: Pacer;
  /** When to call `tick`, for the queue and the pacing reports. */
  deadline = Infinity;
  private readonly packet = new ParsedPacket();
  private readonly views = new ViewCache();

  constructor(
    private readonly flows: FlowTable,
    private readonly admission: Admission,
    private readonly traffic: Traffic,
    private readonly drops: DropCounters,
  ) {
    this.pacer = new Pacer({ drops });
  }

  /** `lanes` is null without a connection. */
  tick(_lanes: Lanes | null, _now: number): void {}

  receiveReport(_lanes: Lanes, _packet: Buffer, _now: number): void {}

  /** The connection has ended. */
  abandon(): void {}

  status(_now: number): PacingStatus {
    return NO_PACING;
  }

  take(lanes: Lanes, bytes: Buffer, start: number, end: number, now: number, stale: boolean): SendResult {
    const { packet, flows, admission } = this;
    const view = this.views.of(bytes);
    const length = end - start;
    this.stirred = true;
    if (length <= 0 || ipLength(view, start, end) !== length) return this.refuse("malformed_packet");
    packet.read(view, start, end);

    const dscp = dscpOf(view, start);
    const ownLane = lanes.ofClass(dscp);
    const lane = ownLane !== null && ownLane.carries(packet.ipv4) ? ownLane : lanes.primary;
    if (lane === null || !lane.carries(packet.ipv4)) return "tunnel_down";
    if (stale && packet.udp && isVoice(packet, flows.find(packet))) {
      this.drops.stale_voice++;
      return "policed";
    }
    const { sender } = lane;
    if (length > sender.fittingPacketBytes) {
      lanes.path.needed(now);
      if (length > sender.largestPacketBytes || !mayGoInFragments(packet, lanes)) return this.refuse("too_big");
    }

    const flow = packet.udp ? (flows.find(packet) ?? flows.create(packet, now)) : null;
    const obstacle = packet.udp ? packet.obstacle() : null;
    if (flow !== null) {
      if (lanes.settings.compression.ipId === "regenerate" && obstacle === null && packet.fixed.dontFragment) {
        packet.id = 0;
      }
      flows.observe(flow, packet, now);
    }
    if (admission.bytesPerMs !== Infinity) {
      const judged = admission.judge(packet, flow, now);
      const verdict = judged === "over_capacity" && lane.sealed ? "policed" : judged;
      if (verdict === "policed") this.drops.over_capacity++;
      if (verdict !== "sent") return verdict;
    }

    const { flushAt, frames } = sender;
    const wireBytes = sender.add(packet, obstacle === null ? flow : null, dscp, now);
    this.traffic.plainPackets++;
    this.traffic.plainBytes += length;
    if (flow !== null) {
      flow.wireBytes += wireBytes;
      if (obstacle !== null) flow.blame(obstacle, packet.payloadAt - start);
    }
    if (ownLane === null) lanes.noteDemand(dscp, flow !== null && flow.fixed.rtp && flow.packets > 1, now);
    else this.stirred = sender.flushAt !== flushAt || sender.frames !== frames;
    if (sender.frames !== frames) lane.reports.tick(now);
    return "sent";
  }

  private refuse(reason: "malformed_packet" | "too_big"): SendResult {
    this.drops[reason]++;
    return reason;
  }
}

/** While the path MTU is in doubt, a sender is not told one that it would then keep for minutes. */
function mayGoInFragments(packet: ParsedPacket, lanes: Lanes): boolean {
  if (lanes.settings.oversize === "fragment" || !lanes.path.settled) return true;
  return packet.ipv4 ? (packet.view.getUint16(packet.start + 6) & DONT_FRAGMENT) === 0 : packet.length <= IPV6_MIN_MTU;
}
