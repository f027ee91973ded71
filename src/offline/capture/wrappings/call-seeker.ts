import { ParsedPacket } from "../../../core/packet/parsed-packet.js";
import type { Seeker } from "./wrapped-traffic.js";

/** Other UDP may look like RTP once, but does not count upwards under one SSRC. */
const MIN_IN_SEQUENCE = 4;
const MAX_SEQUENCE_STEP = 16;
const MAX_STREAMS = 1 << 17;

/** Seeks the RTP packets of calls. */
export function callSeeker(): Seeker {
  const packet = new ParsedPacket();
  const streams = new Map<number, { sequence: number; inSequence: number; uncounted: number }>();
  return ({ view, start, end }) => {
    packet.read(view, start, end);
    if (!packet.udp || !packet.fixed.rtp) return 0;
    const key = packet.fixed.ssrc ^ packet.fixed.ports;
    let stream = streams.get(key);
    if (!stream) {
      if (streams.size === MAX_STREAMS) streams.clear();
      streams.set(key, (stream = { sequence: packet.sequence, inSequence: 1, uncounted: 0 }));
    }
    const step = (packet.sequence - stream.sequence) & 0xffff;
    if (step > 0 && step <= MAX_SEQUENCE_STEP) stream.inSequence++;
    stream.sequence = packet.sequence;
    const count = ++stream.uncounted;
    if (stream.inSequence < MIN_IN_SEQUENCE) return 0;
    stream.uncounted = 0;
    return count;
  };
}
