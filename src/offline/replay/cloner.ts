import { viewOf } from "../../core/packet/bytes.js";
import { mix } from "../../core/packet/fixed-header.js";
import { IPV6_HEADER_BYTES, MAX_IP_LENGTH, sourceAt } from "../../core/packet/ip.js";
import { ParsedPacket } from "../../core/packet/parsed-packet.js";
import type { CaptureRecord } from "../capture/records.js";
import { type Timed, TimeQueue } from "../sim/time-queue.js";
import type { CallSurvey, SurveyedCall } from "./call-survey.js";

/** Clones start over a tenth of the call, within these bounds, so that their talk spurts do not coincide. */
const SPREAD_MS = { least: 60, most: 3000 };
const SPREAD_SHARE = 0.1;

/** Each clone is a gateway of its own, in the ranges kept for benchmarks: 198.18.0.0/15 and 2001:2::/48. */
const IPV4_SOURCES = 0xc612_0000;
const IPV6_SOURCES = 0x2001_0002;
const SOURCE_COUNT = 1 << 17;
const CLONE_SOURCE = /^(198\.1[89]\.|2001:2::)/;

const SALT = { phase: 1, id: 2, sequence: 3, timestamp: 4, ssrc: 5 };

interface Brood {
  /** Clones are numbered through the whole capture. */
  readonly firstSerial: number;
  readonly size: number;
  readonly spreadMs: number;
  readonly idMoves: boolean;
}

/** A captured packet, kept once for all of its clones, which leave in the order of their numbers. */
interface Original extends Timed {
  readonly bytes: Buffer;
  readonly capturedAt: number;
  readonly brood: Brood;
  index: number;
}

export function isCloneSource(address: string): boolean {
  return CLONE_SOURCE.test(address);
}

/** Copies calls, each copy with its own source, SSRC, counters and start, and the habits of the original. */
export class Cloner {
  /** How many clones have been started. */
  clones = 0;
  private readonly broods = new Map<SurveyedCall, Brood>();
  private readonly waiting = new TimeQueue<Original>();
  private readonly packet = new ParsedPacket();
  readonly clone = Buffer.alloc(IPV6_HEADER_BYTES + MAX_IP_LENGTH);
  private readonly view = viewOf(this.clone);

  /** `lanes` is what the survey found at the busiest moment, which is brought up to `calls`. */
  constructor(
    private readonly survey: CallSurvey,
    private readonly lanes: number,
    private readonly calls: number,
    private readonly seed: number,
  ) {}

  get nextTime(): number {
    return this.waiting.nextTime;
  }

  /** Schedules the clones of a packet, if it is part of a call. */
  add({ bytes, view, start, end }: CaptureRecord, time: number): void {
    this.packet.read(view, start, end);
    const call = this.survey.callOf(bytes, this.packet, time);
    const brood = call && this.broodOf(call);
    if (!brood || brood.size <= 0) return;
    const copy = Buffer.from(bytes.subarray(start, end));
    this.schedule({ time, order: 0, bytes: copy, capturedAt: time, brood, index: 0 });
  }

  /** Writes the packet that is due at `nextTime` into `clone`, and returns its length. */
  writeNext(): number {
    const original = this.waiting.take();
    const { bytes, brood } = original;
    this.clone.set(bytes);
    this.disguise(bytes.length, brood.firstSerial + original.index, brood.idMoves);
    if (++original.index < brood.size) this.schedule(original);
    return bytes.length;
  }

  private broodOf(call: SurveyedCall): Brood {
    let brood = this.broods.get(call);
    if (brood) return brood;
    const size = Math.floor(this.calls / this.lanes) - (call.lane < this.calls % this.lanes ? 0 : 1);
    const spreadMs = Math.min(Math.max(SPREAD_SHARE * (call.lastAt - call.firstAt), SPREAD_MS.least), SPREAD_MS.most);
    brood = { firstSerial: this.clones, size, spreadMs, idMoves: call.idMoves };
    this.broods.set(call, brood);
    this.clones += size;
    return brood;
  }

  private schedule(original: Original): void {
    const { capturedAt, brood, index } = original;
    const scatter = this.trait(brood.firstSerial + index, SALT.phase) / 2 ** 32;
    original.time = capturedAt + (brood.spreadMs * (index + scatter)) / brood.size;
    this.waiting.add(original);
  }

  /** Checksums are adjusted and not computed again, so that a wrong one stays wrong (RFC 1624). */
  private disguise(length: number, serial: number, idMoves: boolean): void {
    const { view, packet } = this;
    packet.read(view, 0, length);
    const at = sourceAt(view, 0);
    const host = serial % SOURCE_COUNT;
    let udpChange = 0;
    if (packet.ipv4) {
      udpChange = replace32(view, at, IPV4_SOURCES + host);
      const idChange = idMoves ? replace16(view, 4, packet.id + this.trait(serial, SALT.id)) : 0;
      view.setUint16(10, adjusted(view.getUint16(10), udpChange + idChange));
    } else {
      [IPV6_SOURCES, 0, 1, host].forEach((word, index) => (udpChange += replace32(view, at + 4 * index, word)));
    }
    const { dataAt } = packet;
    if (packet.fixed.rtp) {
      udpChange += replace16(view, dataAt + 2, packet.sequence + this.trait(serial, SALT.sequence));
      udpChange += replace32(view, dataAt + 4, packet.timestamp + this.trait(serial, SALT.timestamp));
      udpChange += replace32(view, dataAt + 8, packet.fixed.ssrc ^ this.trait(serial, SALT.ssrc));
    }
    if (packet.udpChecksum !== 0) view.setUint16(dataAt - 2, adjusted(packet.udpChecksum, udpChange) || 0xffff);
  }

  /** 32 random bits that are the same each time that a clone asks. */
  private trait(serial: number, salt: number): number {
    return mix(mix(mix(this.seed, salt), serial), 0) >>> 0;
  }
}

/** Returns by how much the sum of the packet's words has grown. */
function replace16(view: DataView, at: number, value: number): number {
  const old = view.getUint16(at);
  view.setUint16(at, value);
  return view.getUint16(at) - old;
}

function replace32(view: DataView, at: number, value: number): number {
  return replace16(view, at, value >>> 16) + replace16(view, at + 2, value);
}

function adjusted(checksum: number, change: number): number {
  return (((checksum - change) % 0xffff) + 0xffff) % 0xffff;
}
