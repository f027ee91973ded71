import type { PacketBatch } from "../packet/batch.js";
import { ViewCache, viewOf } from "../packet/bytes.js";
import { type DropCounters, newDropCounters } from "../packet/drops.js";
import { FRAGMENT_BITS, ipHeaderLength, ipLength, IPV4_HEADER_BYTES, ipVersion } from "../packet/ip.js";
import { parsePrefix, PrefixTable } from "../packet/prefix.js";
import type { RandomBytes } from "../packet/random.js";
import { NO_EXTENSIONS } from "../trunk/counters/idle-status.js";
import type { LeaveReason } from "../trunk/counters/traffic-counters.js";
import type { FlowPage, FlowQuery, TrunkState, TrunkStatus } from "../trunk/status.js";
import { finishHeader, headerChecksumHolds, IdCounter, Ipv4, joinsTwoHosts, PROTOCOL_TMUX } from "./datagram.js";
import { callPath, FlowCounters } from "./flow-counters.js";
import { FragmentedDatagrams } from "./fragmented-datagrams.js";
import { type HostPair, HostPairs } from "./host-pairs.js";
import { readUnreachable } from "./icmp.js";
import type { OpenMessage } from "./open-message.js";
import { Demultiplexer } from "./segment-demultiplexer.js";
import { Multiplexer } from "./segment-multiplexer.js";
import { isSegment, isWanted } from "./selection.js";
import type { TmuxSettings } from "./tmux-settings.js";

export type { TmuxSettings };

/** RFC 1191 §6.3: how long a lowered path MTU is believed. */
const PATH_MTU_AGE_MS = 600_000;
const SWEEP_MS = 5000;
const ENQUIRY_TTL = 64;

export interface TmuxIo {
  /** A whole IP datagram for the plain route: a message, an ENQ or a packet as it came. The bytes are then reused. */
  toWan(bytes: Buffer, start: number, end: number): void;
  /** Packets split from messages are added here. The owner flushes it after `receive`. */
  restored: PacketBatch;
  random: RandomBytes;
}

/** Speaks TMux (RFC 1692) on the path, on behalf of the hosts behind it. */
export class TmuxTrunk {
  readonly drops: DropCounters = newDropCounters();

  private readonly pairs = new HostPairs();
  private readonly reassembly = new FragmentedDatagrams(this.drops);
  private readonly views = new ViewCache();
  private readonly enquiry = Buffer.alloc(IPV4_HEADER_BYTES);
  private readonly ids: IdCounter;
  private readonly counters: FlowCounters;
  private readonly demultiplexer: Demultiplexer;
  private multiplexer: Multiplexer;
  private sources: PrefixTable<true>;
  private closed = false;
  private startedAt: number | null = null;
  private sweepAt = Infinity;
  private pathMtuExpiresAt = Infinity;

  constructor(
    private settings: TmuxSettings,
    private readonly io: TmuxIo,
  ) {
    const seed = io.random(4);
    this.ids = new IdCounter(seed.readUInt16BE(0));
    this.counters = new FlowCounters(io.random);
    this.demultiplexer = new Demultiplexer(
      io.restored,
      new IdCounter(seed.readUInt16BE(2)),
      this.drops,
      (view, start, end, now) => this.counters.observe("received", view, start, end, now),
    );
    this.multiplexer = this.newMultiplexer();
    this.sources = tableOf(settings.routes);
  }

  /** There is no connection to lose: packets pass plainly to a host that does not speak TMux. */
  get state(): TrunkState {
    return this.closed ? "down" : "up";
  }

  get deadline(): number {
    return Math.min(this.multiplexer.deadline, this.reassembly.deadline, this.sweepAt, this.pathMtuExpiresAt);
  }

  /** Takes any IP packet that is bound for the far site. */
  send(bytes: Buffer, start: number, limit: number, now: number): void {
    const view = this.views.of(bytes);
    const end = start + ipLength(view, start, limit);
    if (end === start || end > limit) return void this.drops.malformed_packet++;
    this.wake(now);
    this.counters.observe("sent", view, start, end, now);
    if (this.closed || ipVersion(view, start) !== 4) return this.toWan(bytes, start, end);

    const { multiplexer } = this;
    const local = view.getInt32(start + Ipv4.source);
    const far = view.getInt32(start + Ipv4.destination);
    const segment = isSegment(view, start, end);
    const wanted = segment && isWanted(view, start, end, this.settings) && multiplexer.canCarry(start, end);
    const pair = wanted ? this.pairs.findOrAdd(local, far) : this.pairs.find(local, far);
    if (pair === undefined) return this.toWan(bytes, start, end);

    if (wanted && pair.admitSegment(now)) {
      multiplexer.add(pair, view, start, end, now);
    } else if (!(segment && pair.speaksTmux(now) && multiplexer.addAndSend(pair, view, start, end, now))) {
      multiplexer.flushPair(pair, "order", now);
      this.toWan(bytes, start, end);
    }
    if (wanted && pair.takeTurnToEnquire(now)) this.enquire(pair, now);
  }

  /** Takes an IPv4 datagram of protocol 18, or a fragment of one. */
  receive(bytes: Buffer, start: number, limit: number, now: number): void {
    const view = this.views.of(bytes);
    const end = start + ipLength(view, start, limit);
    const whole = end > start && end <= limit && ipVersion(view, start) === 4;
    if (!whole || view.getUint8(start + Ipv4.protocol) !== PROTOCOL_TMUX) return void this.drops.malformed_frame++;
    if (!headerChecksumHolds(view, start)) return void this.drops.bad_checksum++;
    if (!this.sources.lookup(view, start + Ipv4.source, 4)) return void this.drops.source_not_allowed++;
    this.wake(now);
    this.counters.received.trunkPackets++;
    this.counters.received.trunkBytes += end - start;
    if (!(view.getUint16(start + Ipv4.fragment) & FRAGMENT_BITS)) return this.receiveWhole(view, start, end, now);
    const datagram = this.reassembly.addPacket(bytes.subarray(start, end), now);
    if (datagram !== null) this.receiveWhole(viewOf(datagram), 0, datagram.length, now);
  }

  /** Looks at an ICMP packet on its way to a host. True if it is about our datagrams, and so of no use to that host. */
  noteIcmp(bytes: Buffer, start: number, end: number, now: number): boolean {
    const error = readUnreachable(this.views.of(bytes), start, end);
    const pair = error === null ? undefined : this.pairs.find(error.local, error.far);
    if (error === null || pair === undefined) return false;
    if (error.mtu === null) pair.refused(now);
    else this.pathMtuExceeded(error.mtu, now);
    return true;
  }

  /** May be called from inside `toWan`. */
  pathMtuExceeded(mtu: number, now: number): void {
    if (mtu >= this.multiplexer.limit) return;
    this.multiplexer.limit = mtu;
    this.pathMtuExpiresAt = now + PATH_MTU_AGE_MS;
  }

  tick(now: number): void {
    if (now >= this.multiplexer.deadline) this.multiplexer.flush("timer", now);
    if (now >= this.pathMtuExpiresAt) this.forgetPathMtu();
    this.reassembly.expire(now);
    if (now < this.sweepAt) return;
    this.pairs.forget((pair) => pair.isIdle(now));
    this.counters.book.expire(now, callPath(this.settings.timerMs));
    this.sweepAt = this.pairs.size > 0 || !this.counters.book.empty ? now + SWEEP_MS : Infinity;
  }

  /** Loses nothing: what waits is sent, and the far hosts are remembered. */
  update(settings: TmuxSettings, now: number): void {
    const sources = tableOf(settings.routes);
    this.multiplexer.flush("order", now);
    const learntMtu = this.pathMtuExpiresAt === Infinity ? Infinity : this.multiplexer.limit;
    this.settings = settings;
    this.sources = sources;
    this.multiplexer = this.newMultiplexer();
    this.multiplexer.limit = Math.min(settings.mtu, learntMtu);
  }

  /** Forgets the far hosts and the path MTU, so that both are learnt again. */
  restart(now: number): void {
    this.multiplexer.flush("order", now);
    this.pairs.forget(() => true);
    this.forgetPathMtu();
    this.startedAt = now;
  }

  /** Sends what waits. Later packets pass plainly. */
  close(now: number): void {
    this.restart(now);
    this.closed = true;
  }

  status(now: number): TrunkStatus {
    this.startedAt ??= now;
    return {
      state: this.state,
      reason: this.closed ? "closed" : describe(this.pairs.countSpeaking(now), this.pairs.size),
      uptimeSeconds: this.closed ? null : (now - this.startedAt) / 1000,
      downCount: 0,
      remote: null,
      negotiated: {
        scheme: "tmux",
        denseVersion: null,
        codesVoice: false,
        multiplexing: true,
        cookieBytes: 0,
        sequencing: false,
        repeat: null,
        sessions: 0,
        encrypted: false,
      },
      rttMs: null,
      pathMtu: this.multiplexer.limit,
      ...this.counters.status(now),
      callsRefused: 0,
      ...NO_EXTENSIONS,
      drops: { ...this.drops },
    };
  }

  flows(query: FlowQuery, now: number): FlowPage {
    return this.counters.book.page(query, callPath(this.settings.timerMs), now);
  }

  private receiveWhole(view: DataView, start: number, end: number, now: number): void {
    const isEnquiry = end === start + ipHeaderLength(view, start);
    if (!isEnquiry) this.counters.received.dataFrames++;
    if (!this.demultiplexer.split(view, start, end, now) || this.closed || !joinsTwoHosts(view, start)) return;
    const pair = this.pairs.findOrAdd(view.getInt32(start + Ipv4.destination), view.getInt32(start + Ipv4.source));
    if (pair?.heard(isEnquiry, now)) this.enquire(pair, now);
  }

  private transmit(message: OpenMessage, why: LeaveReason, now: number): void {
    finishHeader(message.view, 0, PROTOCOL_TMUX, message.length, this.ids.next());
    message.pair.sentMessage(now);
    this.counters.dataFrameLeft(why, now - message.openedAt, message.length / this.multiplexer.limit);
    this.toWan(message.bytes, 0, message.length);
  }

  /** §2.3: an ENQ is an IP header alone. */
  private enquire(pair: HostPair, now: number): void {
    const view = viewOf(this.enquiry);
    view.setUint8(0, 0x45);
    view.setUint8(Ipv4.ttl, ENQUIRY_TTL);
    view.setInt32(Ipv4.source, pair.local);
    view.setInt32(Ipv4.destination, pair.far);
    finishHeader(view, 0, PROTOCOL_TMUX, IPV4_HEADER_BYTES, this.ids.next());
    pair.sentEnquiry(now);
    this.toWan(this.enquiry, 0, IPV4_HEADER_BYTES);
  }

  private toWan(bytes: Buffer, start: number, end: number): void {
    this.counters.sent.trunkPackets++;
    this.counters.sent.trunkBytes += end - start;
    this.io.toWan(bytes, start, end);
  }

  private wake(now: number): void {
    this.startedAt ??= now;
    if (this.sweepAt === Infinity) this.sweepAt = now + SWEEP_MS;
  }

  private forgetPathMtu(): void {
    this.multiplexer.limit = this.settings.mtu;
    this.pathMtuExpiresAt = Infinity;
  }

  private newMultiplexer(): Multiplexer {
    const { timerMs, mtu } = this.settings;
    return new Multiplexer(timerMs, mtu, (message, why, now) => this.transmit(message, why, now));
  }
}

function tableOf(routes: readonly string[]): PrefixTable<true> {
  const table = new PrefixTable<true>();
  for (const route of routes) {
    const prefix = parsePrefix(route);
    if (prefix === null) throw new RangeError(`"${route}" is not a prefix`);
    table.set(prefix, true);
  }
  return table;
}

function describe(speaking: number, known: number): string {
  if (speaking > 0) return `multiplexing for ${speaking} of ${known} host ${known === 1 ? "pair" : "pairs"}`;
  return known > 0 ? "passing packets plainly: no far host has answered lately" : "waiting for traffic";
}
