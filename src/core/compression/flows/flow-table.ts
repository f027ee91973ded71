import { type FixedHeader, mix } from "../../packet/fixed-header.js";
import type { ParsedPacket } from "../../packet/parsed-packet.js";
import { Flow } from "./flow.js";
import { Rota } from "./rota.js";

const FIRST_BUCKETS = 16;
/** The high bits of the hash, since the low ones hardly depend on the source port. */
const DOUBT_BITS = 9;
/** One-packet RTP flows on a pair of ports before its packets are taken for other UDP (RFC 2508 §3.5). */
const MAX_DOUBTFUL = 64;

/** The flows of one direction of a tunnel, found by their fields without making a key. */
export class FlowTable {
  /** Oldest first. */
  flows: Flow[] = [];
  private buckets: (Flow | null)[] = new Array<Flow | null>(FIRST_BUCKETS).fill(null);
  private readonly rota = new Rota();
  private readonly doubtful = new Uint8Array(1 << DOUBT_BITS);

  /** The random `seed` keeps a sender from choosing flows that collide. */
  constructor(
    private readonly capacity: number,
    private readonly seed: number,
    private readonly nextSerial: () => number,
  ) {}

  /** The flow of a UDP packet, if it is known. A packet that only looks like RTP loses that look here. */
  find(packet: ParsedPacket): Flow | null {
    const { expected } = this.rota;
    if (expected !== null && expected.fixed.sameFlow(packet.fixed)) return expected;
    const flow = this.lookUp(packet.fixed);
    if (flow !== null || !packet.fixed.rtp || this.doubtful[this.doubtIndex(packet.fixed)]! < MAX_DOUBTFUL) return flow;
    packet.forgetRtp();
    return this.lookUp(packet.fixed);
  }

  /** Makes the flow that `find` did not, unless the table is full. */
  create(packet: ParsedPacket, now: number): Flow | null {
    if (this.flows.length >= this.capacity) return null;
    const flow = new Flow(this.nextSerial(), packet, now);
    this.flows.push(flow);
    if (flow.fixed.rtp) this.doubtful[this.doubtIndex(flow.fixed)]!++;
    if (2 * this.flows.length > this.buckets.length) this.rehash(4 * this.buckets.length);
    else this.link(flow);
    return flow;
  }

  observe(flow: Flow, packet: ParsedPacket, now: number): void {
    if (flow.packets === 1) this.endDoubt(flow);
    this.rota.note(flow);
    flow.observe(packet, now);
  }

  remove(isOver: (flow: Flow) => boolean): Flow[] {
    const ended = this.flows.filter(isOver);
    if (ended.length === 0) return ended;
    for (const flow of ended) {
      if (flow.packets <= 1) this.endDoubt(flow);
      flow.context?.release();
      flow.context = null;
      this.unlink(flow);
    }
    const gone = new Set(ended);
    this.flows = this.flows.filter((flow) => !gone.has(flow));
    this.rota.forget(gone);
    if (this.flows.length === 0) this.rehash(FIRST_BUCKETS);
    return ended;
  }

  private lookUp(fixed: FixedHeader): Flow | null {
    let flow = this.buckets[this.bucketIndex(fixed)] as Flow | null;
    while (flow !== null && !flow.fixed.sameFlow(fixed)) flow = flow.nextInBucket;
    return flow;
  }

  private link(flow: Flow): void {
    const index = this.bucketIndex(flow.fixed);
    flow.nextInBucket = this.buckets[index] ?? null;
    this.buckets[index] = flow;
  }

  private unlink(flow: Flow): void {
    const index = this.bucketIndex(flow.fixed);
    let before = this.buckets[index]!;
    if (before === flow) {
      this.buckets[index] = flow.nextInBucket;
      return;
    }
    while (before.nextInBucket !== flow) before = before.nextInBucket!;
    before.nextInBucket = flow.nextInBucket;
  }

  private rehash(size: number): void {
    this.buckets = new Array<Flow | null>(size).fill(null);
    this.rota.resize(size);
    for (const flow of this.flows) this.link(flow);
  }

  private endDoubt(flow: Flow): void {
    if (flow.fixed.rtp) this.doubtful[this.doubtIndex(flow.fixed)]!--;
  }

  private bucketIndex(fixed: FixedHeader): number {
    return mix(fixed.socketHash(this.seed), fixed.ssrc) & (this.buckets.length - 1);
  }

  private doubtIndex(fixed: FixedHeader): number {
    return fixed.socketHash(this.seed) >>> (32 - DOUBT_BITS);
  }
}
