import type { PeerAddress } from "../../core/l2tp/types.js";
import { type TrunkOptions, withDefaults } from "../../core/trunk/settings.js";
import { type Arrival, FaultyWan, type Side } from "./faulty-wan.js";
import { Ledger } from "./ledger.js";
import { SeededRandom } from "./seeded-random.js";
import { TrunkEnd, type TrunkHooks } from "./trunk-end.js";
import { opposite, WanLink } from "./wan-link.js";

export interface TrunkPairOptions extends TrunkHooks {
  seed?: number;
  /** Settings for both ends, and then those in which one end differs. */
  both?: Partial<TrunkOptions>;
  a?: Partial<TrunkOptions>;
  b?: Partial<TrunkOptions>;
  /** The family of the tunnel's own packets. */
  ipv6?: boolean;
  /** Without it, A dials and B waits. */
  bothDial?: boolean;
  /** Each end's address on further WANs. No end uses them until its `setPaths` lists them. */
  furtherLinks?: readonly Record<Side, string>[];
  /** The longest that a packet can be on its way, for the ledgers. */
  rememberMs?: number;
}

const L2TP_PORT = 1701;
const HOSTS = { a: ["192.0.2.1", "2001:db8::1"], b: ["192.0.2.2", "2001:db8::2"] } as const;
/** Ticks at one instant, beyond which a trunk's deadline is taken to be stuck. */
const MAX_TICKS_AT_ONCE = 10_000;

/** Two real trunks, joined by faulty WANs, in virtual time. */
export class TrunkPair {
  now = 0;
  /** That of the first link. */
  readonly wan: FaultyWan;
  readonly links: readonly WanLink[];
  readonly a: TrunkEnd;
  readonly b: TrunkEnd;
  private dialled = false;
  private ticksAtOnce = 0;
  /** The link on which the next frame arrives. */
  private arriving: WanLink;

  constructor(options: TrunkPairOptions = {}) {
    const random = new SeededRandom(options.seed ?? 1);
    this.wan = new FaultyWan(random.fork());
    const [a, b] = [planEnd("a", options), planEnd("b", options)];
    const further = (options.furtherLinks ?? []).map((hosts, index) => {
      const own = { a: { ...a.address, host: hosts.a }, b: { ...b.address, host: hosts.b } };
      return new WanLink(new FaultyWan(random.fork()), `wan${index + 2}`, own);
    });
    this.links = [new WanLink(this.wan, "wan", { a: a.address, b: b.address }), ...further];
    this.arriving = this.links[0]!;
    const newEnd = (own: EndPlan, peer: EndPlan, dials: boolean): TrunkEnd =>
      new TrunkEnd(own.side, own.settings, {
        clock: this,
        links: this.links,
        random: random.fork(),
        hooks: options,
        dials: dials ? peer.address : null,
        outbound: own.ledger,
        inbound: peer.ledger,
      });
    this.a = newEnd(a, b, true);
    this.b = newEnd(b, a, options.bothDial ?? false);
  }

  get up(): boolean {
    return this.a.up && this.b.up;
  }

  /** Starts the handshake. Only the first call does anything. */
  dial(): void {
    if (this.dialled) return;
    this.dialled = true;
    this.a.dial();
    this.b.dial();
  }

  /** Dials, and runs until both ends are up and the frames that they have sent by then have arrived. */
  connect(withinMs = 60_000): this {
    this.dial();
    if (!this.runUntil(() => this.up, withinMs)) {
      const [a, b] = [this.a, this.b].map((end) => end.trunk.status(this.now).reason);
      throw new Error(`the tunnel did not come up in ${withinMs} ms (A: ${a}; B: ${b})`);
    }
    this.advanceTo(this.lastArrival);
    return this;
  }

  /** Runs every arrival and timer up to and at `time`. The clock never goes back. */
  advanceTo(time: number): void {
    const until = Math.max(time, this.now);
    while (this.step(until));
    this.setClock(until);
  }

  advanceBy(ms: number): void {
    this.advanceTo(this.now + ms);
  }

  /** Stops at the first event after which `done` holds. Returns false if the time ran out first. */
  runUntil(done: () => boolean, withinMs: number): boolean {
    const until = this.now + withinMs;
    while (!done()) {
      if (this.step(until)) continue;
      this.setClock(until);
      return done();
    }
    return true;
  }

  /** Runs until every packet sent so far has met its fate, so that the tallies are final. */
  settle(): void {
    this.advanceBy(Math.max(...[this.a, this.b].map((end) => withDefaults(end.options).mux.timerMs)) + 1);
    this.advanceTo(this.lastArrival);
  }

  private get lastArrival(): number {
    return Math.max(...this.links.map(({ wan }) => wan.lastArrival));
  }

  /** Runs the next event, unless it comes after `until`. */
  private step(until: number): boolean {
    for (const link of this.links) if (link.wan.nextArrival < this.arriving.wan.nextArrival) this.arriving = link;
    const arrival = this.arriving.wan.nextArrival;
    const deadlineA = this.a.deadline;
    const deadlineB = this.b.deadline;
    const next = Math.min(arrival, deadlineA, deadlineB);
    if (next > until) return false;
    this.setClock(next);
    if (next === arrival) this.arriving.wan.deliverNext(this.receive);
    else if (++this.ticksAtOnce > MAX_TICKS_AT_ONCE) throw new Error(`a trunk's deadline is stuck at ${next}`);
    else (next === deadlineA ? this.a : this.b).tick();
    return true;
  }

  private setClock(time: number): void {
    if (!(time > this.now)) return;
    this.now = time;
    this.ticksAtOnce = 0;
  }

  private readonly receive = (arrival: Arrival): void => {
    this[opposite(arrival.sentBy)].receive(arrival, this.arriving);
  };
}

interface EndPlan {
  side: Side;
  address: PeerAddress;
  settings: TrunkOptions;
  ledger: Ledger;
}

function planEnd(side: Side, options: TrunkPairOptions): EndPlan {
  const { both, ipv6, rememberMs } = options;
  const own = options[side];
  const settings: TrunkOptions = {
    hostName: `site-${side}`,
    secret: "a simulated trunk",
    ...both,
    ...own,
    l2tp: { ...both?.l2tp, ...own?.l2tp },
    ppp: { ...both?.ppp, ...own?.ppp },
    mux: { ...both?.mux, ...own?.mux },
    compression: { ...both?.compression, ...own?.compression },
  };
  return {
    side,
    address: { host: HOSTS[side][ipv6 ? 1 : 0], port: settings.transport === "udp" ? L2TP_PORT : 0 },
    settings,
    ledger: new Ledger({ ignoreIpId: settings.compression?.ipId === "regenerate", rememberMs }),
  };
}
