import type { ParsedPacket } from "../packet/parsed-packet.js";
import type { Flow } from "./flows/flow.js";

/** What is known of the way to the peer. Its owner keeps it current. */
export interface PathState {
  rttMs: number;
  /** The share of our frames that the WAN has lately lost. */
  loss: number;
}

/** The result of `Encoder.add` when the frame must be sent first. Nothing has changed. */
export const NO_ROOM = -1;

/** The sending half of a compression scheme, for one session. It gathers packets into that session's frame. */
export interface Encoder {
  /** The most that a frame adds to a packet that travels alone and uncompressed. */
  readonly plainOverhead: number;
  /** How many more bytes may join the frame. */
  readonly room: number;
  /** When the receiving half next needs feedback sent, even if no packet is going that way. */
  readonly feedbackDue: number;
  /** Adds a packet, compressed if it has a flow. Returns the bytes that it took, or NO_ROOM. */
  add(packet: ParsedPacket, flow: Flow | null, now: number): number;
  /** Completes the frame, with whatever feedback fits. The frame stays empty if there is nothing to send. */
  finish(now: number): void;
}

/** The value of a frame's sequence number on a session without sequencing. */
export const UNSEQUENCED = -1;

/** "control" is a valid frame that carried no packets. */
export type FrameKind = "data" | "control" | "refused";

/** The receiving half. It adds the packets that it can restore to its batch, and counts the rest as drops. */
export interface Decoder {
  /** Whether frames of this PPP protocol are this scheme's. */
  handles(protocol: number): boolean;
  /** Takes a frame's information field. */
  decode(protocol: number, view: DataView, start: number, end: number, sequence: number, now: number): FrameKind;
}

/** What coding G.711 payloads has done in one direction. They only ever rise. */
export interface VoiceCounters {
  codedPackets: number;
  payloadSavedBytes: number;
  /** G.711 packets that were sent uncoded, because one of the ends was short of CPU. */
  sparedPackets: number;
}

export function newVoiceCounters(): VoiceCounters {
  return { codedPackets: 0, payloadSavedBytes: 0, sparedPackets: 0 };
}
