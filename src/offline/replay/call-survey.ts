import { addressBytes, sourceAt } from "../../core/packet/ip.js";
import { ParsedPacket } from "../../core/packet/parsed-packet.js";
import { CaptureError, type CaptureRecord } from "../capture/records.js";
import { type Timed, TimeQueue } from "../sim/time-queue.js";
import { Timeline } from "./timeline.js";

/** One direction of a call: RTP between two ports, and all else on them and on their RTCP ports. */
export interface SurveyedCall {
  readonly firstAt: number;
  lastAt: number;
  /** RTP packets that closely followed the one before. */
  inSequence: number;
  sequence: number;
  readonly firstId: number;
  idMoves: boolean;
  /** Calls that overlap are in different lanes, so there are as many lanes as calls at the busiest moment. */
  lane: number;
  /** The next call on the same ports. */
  next: SurveyedCall | null;
}

const MIN_IN_SEQUENCE = 7;
const MAX_SEQUENCE_STEP = 16;
/** After this long a pause, the ports carry another call. */
const MAX_PAUSE_MS = 30_000;
/** RTCP may start before the first RTP packet. */
const LEAD_MS = 5000;
const MAX_STREAMS = 500_000;
/** Clears the bit in which an RTCP port differs from its RTP port, in both ports. */
const PORT_PAIR_MASK = ~0x0001_0001;

/** Finds the calls in a first pass over a capture, and knows their packets again in a second. */
export class CallSurvey {
  private readonly timeline = new Timeline();
  private readonly packet = new ParsedPacket();
  private readonly byPorts = new Map<string, { first: SurveyedCall; last: SurveyedCall }>();
  private readonly streams: SurveyedCall[] = [];

  observe(record: CaptureRecord): void {
    const { packet } = this;
    const time = this.timeline.place(record.microseconds);
    packet.read(record.view, record.start, record.end);
    if (!packet.udp || !packet.fixed.rtp) return;
    const call = this.streamOn(portsKey(record.bytes, packet), time);
    const step = (packet.sequence - call.sequence) & 0xffff;
    if (step > 0 && step <= MAX_SEQUENCE_STEP) call.inSequence++;
    call.sequence = packet.sequence;
    call.idMoves ||= packet.id !== call.firstId;
    call.lastAt = time;
  }

  /** Ends the first pass, and gives the most calls that there were at once. */
  finish(): number {
    const busyUntil = new TimeQueue<Timed & { lane: number }>();
    for (const call of this.streams.filter(isCall)) {
      call.lane = busyUntil.nextTime < call.firstAt ? busyUntil.take().lane : busyUntil.size;
      busyUntil.add({ time: call.lastAt, order: 0, lane: call.lane });
    }
    return busyUntil.size;
  }

  /** The call that a packet of the second pass belongs to. `time` must not go back. */
  callOf(bytes: Buffer, packet: ParsedPacket, time: number): SurveyedCall | null {
    const chain = packet.udp ? this.byPorts.get(portsKey(bytes, packet)) : undefined;
    if (!chain) return null;
    while (chain.first.next && time >= chain.first.next.firstAt - LEAD_MS) chain.first = chain.first.next;
    return isCall(chain.first) ? chain.first : null;
  }

  private streamOn(key: string, time: number): SurveyedCall {
    const chain = this.byPorts.get(key);
    if (chain && time - chain.last.lastAt <= MAX_PAUSE_MS) return chain.last;
    if (this.streams.length === MAX_STREAMS) {
      throw new CaptureError(`calls can be cloned only in a capture of up to ${MAX_STREAMS} RTP streams`);
    }
    const { sequence, id: firstId } = this.packet;
    const call = { firstAt: time, lastAt: time, inSequence: 0, sequence, firstId, idMoves: false, lane: 0, next: null };
    this.streams.push(call);
    if (chain) chain.last = chain.last.next = call;
    else this.byPorts.set(key, { first: call, last: call });
    return call;
  }
}

function isCall(stream: SurveyedCall): boolean {
  return stream.inSequence >= MIN_IN_SEQUENCE;
}

function portsKey(bytes: Buffer, { view, start, fixed }: ParsedPacket): string {
  const at = sourceAt(view, start);
  return bytes.toString("latin1", at, at + 2 * addressBytes(view, start)) + (fixed.ports & PORT_PAIR_MASK);
}
