import type { DropCounters } from "../packet/drops.js";
import { viewOf } from "../packet/bytes.js";
import { FRAGMENT_BITS, ipHeaderLength, MAX_IP_LENGTH } from "../packet/ip.js";
import { Ipv4 } from "./datagram.js";

const MORE_FRAGMENTS = 0x2000;
const OFFSET_MASK = 0x1fff;

const MAX_DATAGRAMS = 64;
const MAX_FRAGMENTS = 64;
/** Far less than the time in which a sender's IDs could come round, so two datagrams are never mixed. */
const TIMEOUT_MS = 1000;

interface Fragment {
  readonly offset: number;
  readonly data: Buffer;
}

interface Incomplete {
  readonly expiresAt: number;
  readonly fragments: Fragment[];
  /** From the first fragment. */
  header: Buffer | null;
  /** From the last. */
  dataBytes: number | null;
}

/**
 * Puts together the TMux datagrams that a router has fragmented (RFC 791). The kernel does not, because they are
 * addressed to the hosts behind us. A datagram that is given up counts as one malformed frame.
 */
export class Reassembly {
  /** Oldest first. */
  private readonly incomplete = new Map<string, Incomplete>();

  constructor(private readonly drops: DropCounters) {}

  get deadline(): number {
    return this.incomplete.size === 0 ? Infinity : this.incomplete.values().next().value!.expiresAt;
  }

  /** Gives the whole datagram once this fragment completes it. Its header's length and checksum are stale. */
  add(packet: Buffer, now: number): Buffer | null {
    this.expire(now);
    const key =
      packet.toString("hex", Ipv4.source, Ipv4.destination + 4) + packet.toString("hex", Ipv4.id, Ipv4.id + 2);
    const datagram = this.incomplete.get(key) ?? this.begin(key, now);
    const headerBytes = ipHeaderLength(viewOf(packet), 0);
    const bits = packet.readUInt16BE(Ipv4.fragment);
    const offset = 8 * (bits & OFFSET_MASK);
    const data = Buffer.from(packet.subarray(headerBytes));
    const end = offset + data.length;

    const overlapped = datagram.fragments.find((other) => other.offset < end && offset < endOf(other));
    if (overlapped?.offset === offset && overlapped.data.equals(data)) {
      this.drops.duplicate_frame++;
      return null;
    }
    if (overlapped !== undefined || datagram.fragments.length >= MAX_FRAGMENTS) return this.giveUp(key);
    datagram.fragments.push({ offset, data });
    if (offset === 0) datagram.header = Buffer.from(packet.subarray(0, headerBytes));
    if (!(bits & MORE_FRAGMENTS)) datagram.dataBytes ??= end;
    return this.complete(key, datagram);
  }

  expire(now: number): void {
    while (this.deadline <= now) this.giveUp(this.incomplete.keys().next().value!);
  }

  private begin(key: string, now: number): Incomplete {
    if (this.incomplete.size >= MAX_DATAGRAMS) this.giveUp(this.incomplete.keys().next().value!);
    const datagram = { expiresAt: now + TIMEOUT_MS, fragments: [], header: null, dataBytes: null };
    this.incomplete.set(key, datagram);
    return datagram;
  }

  private complete(key: string, { fragments, header, dataBytes }: Incomplete): Buffer | null {
    const highest = Math.max(...fragments.map(endOf));
    if (highest > (dataBytes ?? Infinity) || highest + (header?.length ?? 0) > MAX_IP_LENGTH) return this.giveUp(key);
    if (header === null || fragments.reduce((sum, { data }) => sum + data.length, 0) !== dataBytes) return null;
    this.incomplete.delete(key);
    header.writeUInt16BE(header.readUInt16BE(Ipv4.fragment) & ~FRAGMENT_BITS, Ipv4.fragment);
    return Buffer.concat([header, ...fragments.sort((a, b) => a.offset - b.offset).map(({ data }) => data)]);
  }

  private giveUp(key: string): null {
    this.incomplete.delete(key);
    this.drops.malformed_frame++;
    return null;
  }
}

function endOf({ offset, data }: Fragment): number {
  return offset + data.length;
}
