// A tape and a recording are each a series of player.c's records: a time in milliseconds, the packet's length,
// the record's size, and the packet. Times stay beside the packets, so a payload crosses as the model made it.
import { type OfficeHour, officeHour, PACKET_TIME_MS } from "../../traffic/office-hour.js";

export const RECORD_HEADER_BYTES = 16;
/** In which all calls begin and their contexts settle. It is played, but not timed. */
export const LEAD_IN_MS = 1000;
/** Room for the longest packet of the model, which is RTCP or a call of G.711. */
const longestPacket = (speech?: string): number => (speech ? 200 : 104);

/** The records in a buffer, each known by its offset. */
export class Records {
  private readonly view: DataView;

  constructor(readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  timeOf(record: number): number {
    return this.view.getFloat64(record, true);
  }

  lengthOf(record: number): number {
    return this.view.getUint32(record + 8, true);
  }

  /** Four bytes of the packet. */
  wordOf(record: number, at: number): number {
    return this.view.getInt32(record + RECORD_HEADER_BYTES + at);
  }

  after(record: number): number {
    return record + this.view.getUint32(record + 12, true);
  }
}

export interface Tape {
  bytes: Buffer;
  /** The size of a record that any of its packets fits. */
  slotBytes: number;
  /** How long it is timed for, after the lead-in. */
  seconds: number;
}

const MOST_TAPE_BYTES = 2 ** 30;

export function makeTape(hour: Pick<OfficeHour, "calls" | "seconds" | "speech">): Tape {
  const { calls, seconds, speech } = hour;
  const totalMs = LEAD_IN_MS + 1000 * seconds;
  const slotBytes = RECORD_HEADER_BYTES + longestPacket(speech);
  const room = Math.ceil(calls * (totalMs / PACKET_TIME_MS + 1) * 1.01 + 1) * slotBytes;
  if (room > MOST_TAPE_BYTES)
    throw new Error(`${calls} calls for ${seconds} s need over 1 GiB. Ask for fewer, or less long`);
  const bytes = Buffer.alloc(room);
  const shape = { calls, speech, seconds: totalMs / 1000, rampSeconds: LEAD_IN_MS / 2000 };
  let at = 0;
  for (const { timeMs, packet } of officeHour({ ...shape, networks: ["10.1.0", "10.2.0"] })) {
    const size = RECORD_HEADER_BYTES + 8 * Math.ceil(packet.length / 8);
    bytes.writeDoubleLE(timeMs, at);
    bytes.writeUInt32LE(packet.length, at + 8);
    bytes.writeUInt32LE(size, at + 12);
    bytes.set(packet, at + RECORD_HEADER_BYTES);
    at += size;
  }
  return { bytes: bytes.subarray(0, at), slotBytes, seconds };
}
