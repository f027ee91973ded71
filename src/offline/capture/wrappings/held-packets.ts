import { viewOf } from "../../../core/packet/bytes.js";
import { type Fragment, Reassembly } from "../../../core/packet/reassembly.js";
import { REASSEMBLY_LIMITS } from "../ip-payload.js";
import type { CaptureRecord } from "../records.js";

/** A fragmented datagram, which may turn out to be a wrapping. */
export interface HeldDatagram {
  readonly key: string;
  /** Tells it from an earlier one with its key. */
  readonly serial: number;
  readonly stream: string;
  readonly firstAt: number;
  /** "kept" passes its fragments on as they came. "joined" and "incomplete" leave them out. */
  fate: "open" | "kept" | "joined" | "incomplete";
  /** Its first fragment begins with a wrapping that is to come off. */
  wraps: boolean;
  fragments: number;
}

export interface HeldPacket {
  readonly record: CaptureRecord;
  readonly layers: readonly string[];
  readonly datagram: HeldDatagram | null;
}

const MAX_PACKETS = 16_384;
const MAX_BYTES = 8 << 20;
const MAX_KNOWN_STREAMS = 1024;

/**
 * Only a whole datagram shows whether it is a wrapping, and other fragments must come out as they went in. So a
 * fragment waits here until its datagram is settled, and all later packets wait behind it to keep their order.
 */
export class HeldPackets {
  private queue: HeldPacket[] = [];
  private head = 0;
  private bytes = 0;
  private serial = 0;
  private readonly open = new Map<string, HeldDatagram>();
  /** Protocols and addresses whose fragments have been wrappings. One that lacks its first fragment is one too. */
  private readonly wrappingStreams = new Set<string>();
  // A datagram that it gives up on stays open here, until its time or the room runs out.
  private readonly reassembly = new Reassembly(REASSEMBLY_LIMITS, () => {});

  get isEmpty(): boolean {
    return this.head === this.queue.length;
  }

  add(record: CaptureRecord, layers: readonly string[], datagram: HeldDatagram | null = null): void {
    const bytes = Buffer.from(record.bytes.subarray(record.start, record.end));
    const copy = { ...record, bytes, view: viewOf(bytes), start: 0, end: bytes.length };
    this.queue.push({ record: copy, layers: [...layers], datagram });
    this.bytes += bytes.length;
  }

  datagramOf(stream: string, id: number, microseconds: number): HeldDatagram {
    const key = `${id} ${stream}`;
    let datagram = this.open.get(key);
    if (datagram && isStale(datagram, microseconds)) this.giveUp(datagram);
    if (datagram?.fate !== "open") {
      datagram = {
        key,
        serial: this.serial++,
        stream,
        firstAt: microseconds,
        fate: "open",
        wraps: false,
        fragments: 0,
      };
      this.open.set(key, datagram);
    }
    return datagram;
  }

  /** Gives the datagram's payload once this fragment completes it. */
  join(datagram: HeldDatagram, fragment: Omit<Fragment, "key">, microseconds: number): Buffer | null {
    datagram.fragments++;
    return this.reassembly.add({ ...fragment, key: `${datagram.serial}` }, microseconds / 1000);
  }

  settle(datagram: HeldDatagram, fate: Exclude<HeldDatagram["fate"], "open">): void {
    datagram.fate = fate;
    this.open.delete(datagram.key);
    if (fate !== "joined") return;
    if (this.wrappingStreams.size === MAX_KNOWN_STREAMS) this.wrappingStreams.clear();
    this.wrappingStreams.add(datagram.stream);
  }

  /** The oldest packet, unless it has yet to wait. At the end of the capture, `microseconds` is Infinity. */
  take(microseconds: number): HeldPacket | null {
    const packet = this.queue[this.head];
    if (!packet) return null;
    if (packet.datagram?.fate === "open") {
      const isFull = this.queue.length - this.head > MAX_PACKETS || this.bytes > MAX_BYTES;
      if (!isFull && !isStale(packet.datagram, microseconds)) return null;
      this.giveUp(packet.datagram);
    }
    this.bytes -= packet.record.end;
    if (2 * ++this.head >= this.queue.length) {
      this.queue = this.queue.slice(this.head);
      this.head = 0;
    }
    return packet;
  }

  private giveUp(datagram: HeldDatagram): void {
    this.settle(datagram, datagram.wraps || this.wrappingStreams.has(datagram.stream) ? "incomplete" : "kept");
  }
}

/** A capture's clock may go back. */
function isStale({ firstAt }: HeldDatagram, microseconds: number): boolean {
  return Math.abs(microseconds - firstAt) >= 1000 * REASSEMBLY_LIMITS.timeoutMs;
}
