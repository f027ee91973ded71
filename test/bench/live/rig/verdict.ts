import type { Records } from "./tape.js";

/** A part of a tape's playing, in milliseconds from its beginning. */
export type Span = readonly [from: number, to: number];

export interface Verdict {
  /** Within the span, as are the losses and delays. */
  sent: number;
  lost: number;
  p50Ms: number;
  p99Ms: number;
  /** Arrivals, at any time, that were never sent or had come already. */
  wrong: number;
}

const ROUTERS_ON_THE_WAY = 2;
/** Addresses, ports, the UDP checksum and the RTP header, which together tell packets apart. */
const [NAME_AT, NAME_END] = [12, 40];
const FREE = -1;

/** Matches each arrival with the packet that was sent, byte for byte. */
export function judge(sent: Records, arrived: Records, [from, to]: Span, keepsIpId = true): Verdict {
  const isTimed = (record: number): boolean => sent.timeOf(record) >= from && sent.timeOf(record) < to;
  let [total, timed] = [0, 0];
  for (let record = 0; record < sent.bytes.length; record = sent.after(record), total++) if (isTimed(record)) timed++;

  // An open hash table, as a Map of millions of packets would take longer than playing them.
  const mask = 2 ** Math.ceil(Math.log2(2 * total + 1)) - 1;
  const table = new Int32Array(mask + 1).fill(FREE);
  const hasCome = new Uint8Array(mask + 1);
  for (let record = 0; record < sent.bytes.length; record = sent.after(record)) {
    let slot = hashOf(sent, record) & mask;
    while (table[slot] !== FREE) slot = (slot + 1) & mask;
    table[slot] = record;
  }

  const delays = new Float64Array(timed);
  let [right, wrong] = [0, 0];
  for (let arrival = 0; arrival < arrived.bytes.length; arrival = arrived.after(arrival)) {
    let slot = hashOf(arrived, arrival) & mask;
    while (table[slot] !== FREE && (hasCome[slot] || !isSame(sent, table[slot]!, arrived, arrival, keepsIpId))) {
      slot = (slot + 1) & mask;
    }
    const record = table[slot]!;
    if (record === FREE) wrong++;
    else {
      hasCome[slot] = 1;
      if (isTimed(record)) delays[right++] = arrived.timeOf(arrival) - sent.timeOf(record);
    }
  }
  const sorted = delays.subarray(0, right).sort();
  const percentile = (share: number): number => sorted[Math.floor(share * right)] ?? Infinity;
  return { sent: timed, lost: timed - right, p50Ms: percentile(0.5), p99Ms: percentile(0.99), wrong };
}

function hashOf(records: Records, record: number): number {
  let hash = 0;
  for (let at = NAME_AT; at < NAME_END; at += 4) {
    hash = Math.imul(hash ^ records.wordOf(record, at), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** The header's checksum changes with the TTL, and the far concentrator's kernel has checked it. */
function isSame(sent: Records, record: number, arrived: Records, arrival: number, keepsIpId: boolean): boolean {
  const length = sent.lengthOf(record);
  const difference = (at: number): number => sent.wordOf(record, at) ^ arrived.wordOf(arrival, at);
  if (arrived.lengthOf(arrival) !== length || difference(0) || difference(4) & (keepsIpId ? -1 : 0xffff)) return false;
  if ((sent.wordOf(record, 8) >>> 16) - (ROUTERS_ON_THE_WAY << 8) !== arrived.wordOf(arrival, 8) >>> 16) return false;
  for (let at = NAME_AT; at < length; at += 4) if (difference(Math.min(at, length - 4))) return false;
  return true;
}
