import { IPV4_HEADER_BYTES, IPV6_HEADER_BYTES, RTP_HEADER_BYTES, UDP_HEADER_BYTES } from "../../core/packet/ip.js";
import type { Scenario } from "./types.js";

/** What a scheme adds to the payloads in a frame, after the L2TP header. */
export interface FrameLayout {
  /** The mean for each packet, and what the frame has once. */
  readonly packetBytes: number;
  readonly frameBytes: number;
  /** What a packet saves if it is alone in its frame. */
  readonly loneSaving: number;
}

export function ipHeaderBytes(ipv6: boolean): number {
  return ipv6 ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES;
}

export function plainHeaderBytes({ ipv6 }: Scenario): number {
  return ipHeaderBytes(ipv6) + UDP_HEADER_BYTES + RTP_HEADER_BYTES;
}

/** The share of a call's packets that are among its first `count`. */
export function shareAtCallStart(count: number, { callSeconds, activity, periodMs }: Scenario): number {
  return Math.min(1, (count * periodMs) / (1000 * callSeconds * activity));
}

/** The share of a call's packets that are among the first `count` after a silence. */
export function shareAtSpurtStart(count: number, { talkSpurtMs, activity, periodMs }: Scenario): number {
  return talkSpurtMs === null || activity === 1 ? 0 : Math.min(1, (count * periodMs) / talkSpurtMs);
}

/** Whether the IPv4 ID has to be sent with every packet. */
export function sendsEveryId({ ipId, ipv6, settings }: Scenario): boolean {
  return ipId === "random" && !ipv6 && settings.compression.ipId === "exact";
}
