import type { Flow } from "../../compression/flows/flow.js";
import { dscpOf, FRAGMENT_BITS } from "../../packet/ip.js";
import type { ParsedPacket } from "../../packet/parsed-packet.js";
import { CALL_IDLE_MS } from "../counters/flow-book.js";

/** The share of the cap that calls may book. The rest is for signalling, control traffic and bursts. */
const CALL_SHARE = 0.96;
const USUAL_PACKET_TIME_MS = 20;
const MIN_PACKET_TIME_MS = 2.5;
const RETRY_MS = 1000;
/** Packets after which a call's own bytes say more than an estimate. */
const SETTLED_PACKETS = 100;
/** How far each kind of traffic may run ahead of the cap, as a time at that rate and at least in bytes. */
const BULK = { ms: 10, bytes: 1000 };
const SIGNALLING = { ms: 30, bytes: 3000 };
const VOICE = { ms: 1000, bytes: 3000 };
const SIP_PORT = 5060;

/** What it costs to carry packets, beyond their payloads. */
export interface Overheads {
  packetBytes: number;
  frameBytes: number;
  frameLimit: number;
  timerMs: number;
}

/**
 * Keeps a tunnel within `maxKbps` without a queue. Each call books its rate when it starts, or is turned away.
 * Other traffic gets what is left: it is dropped while a link of that rate would be busy.
 */
export class Admission {
  callsRefused = 0;
  /** Infinity without a cap. */
  bytesPerMs = Infinity;
  private backlog = 0;
  private drainedAt = 0;
  private bookedBytesPerMs = 0;
  private bookedPacketsPerMs = 0;
  private reviewedAt = 0;

  constructor(private readonly overheads: () => Overheads) {}

  /** Calls that are running when a cap is set keep their place. */
  setCap(maxKbps: number | undefined, flows: readonly Flow[], now: number): void {
    const bytesPerMs = maxKbps === undefined ? Infinity : maxKbps / 8;
    if (bytesPerMs === this.bytesPerMs) return;
    this.bytesPerMs = bytesPerMs;
    this.backlog = 0;
    for (const flow of flows) {
      flow.admitted = flow.fixed.rtp && flow.refusedUntil === 0;
      flow.reviewedBytes = flow.wireBytes;
      if (maxKbps === undefined) flow.refusedUntil = 0;
    }
    this.review(flows, now);
  }

  judge(packet: ParsedPacket, flow: Flow | null, now: number): "sent" | "over_capacity" | "policed" {
    this.drain(now);
    const isCall = flow !== null && flow.fixed.rtp;
    if (isCall && !flow.admitted && !this.admit(flow, now)) return "over_capacity";
    const allowance = isCall ? VOICE : isSignalling(packet) ? SIGNALLING : BULK;
    return this.backlog <= Math.max(allowance.bytes, allowance.ms * this.bytesPerMs) ? "sent" : "policed";
  }

  /** Whether a packet may be turned away as a new call, which cannot be done once it has been queued. */
  mustJudge(packet: ParsedPacket, flow: Flow | null): boolean {
    return this.bytesPerMs !== Infinity && packet.udp && packet.fixed.rtp && !flow?.admitted;
  }

  /** To be called before a packet is charged that has not been judged. */
  drain(now: number): void {
    if (this.bytesPerMs === Infinity) return;
    this.backlog = Math.max(0, this.backlog - Math.max(0, now - this.drainedAt) * this.bytesPerMs);
    this.drainedAt = Math.max(now, this.drainedAt);
  }

  charge(bytes: number): void {
    if (this.bytesPerMs !== Infinity) this.backlog += bytes;
  }

  /** Books each running call afresh, at what it has been seen to need. */
  review(flows: readonly Flow[], now: number): void {
    if (this.bytesPerMs === Infinity) return;
    const elapsedMs = Math.max(RETRY_MS, now - this.reviewedAt);
    const { packetBytes } = this.overheads();
    this.reviewedAt = now;
    this.bookedBytesPerMs = this.bookedPacketsPerMs = 0;
    for (const flow of flows) {
      const measured = (flow.wireBytes - flow.reviewedBytes) / elapsedMs;
      flow.reviewedBytes = flow.wireBytes;
      if (now - flow.lastAt >= (flow.packets > 1 ? CALL_IDLE_MS : RETRY_MS)) flow.admitted = false;
      if (!flow.admitted) continue;
      // A silent call keeps its booking, and video books what it sends.
      const nominal = nominalRate(flow, packetBytes);
      this.bookedBytesPerMs +=
        flow.packets < SETTLED_PACKETS && measured < 2 * nominal ? nominal : Math.max(nominal, measured);
      this.bookedPacketsPerMs += 1 / packetTimeOf(flow);
    }
  }

  private admit(flow: Flow, now: number): boolean {
    if (now < flow.refusedUntil) return false;
    const { packetBytes, frameBytes, frameLimit, timerMs } = this.overheads();
    const bytes = this.bookedBytesPerMs + nominalRate(flow, packetBytes);
    const packets = this.bookedPacketsPerMs + 1 / packetTimeOf(flow);
    const frames = Math.min(packets, Math.max(1 / timerMs, bytes / frameLimit));
    if (bytes + frames * frameBytes > CALL_SHARE * this.bytesPerMs) {
      if (flow.refusedUntil === 0) this.callsRefused++;
      flow.refusedUntil = now + RETRY_MS;
      return false;
    }
    this.bookedBytesPerMs = bytes;
    this.bookedPacketsPerMs = packets;
    flow.refusedUntil = 0;
    return (flow.admitted = true);
  }
}

function packetTimeOf(flow: Flow): number {
  return Math.max(MIN_PACKET_TIME_MS, flow.packetTimeMs ?? USUAL_PACKET_TIME_MS);
}

function nominalRate(flow: Flow, packetBytes: number): number {
  return (flow.payloadBytes / flow.packets + packetBytes) / packetTimeOf(flow);
}

/** What calls depend on: SIP, whatever the network has marked, and fragments, of which one lost wastes the rest. */
function isSignalling({ view, start, ipv4, udp, fixed }: ParsedPacket): boolean {
  if (udp && (fixed.ports >>> 16 === SIP_PORT || (fixed.ports & 0xffff) === SIP_PORT)) return true;
  return dscpOf(view, start) >= 24 || (ipv4 && (view.getUint16(start + 6) & FRAGMENT_BITS) !== 0);
}
