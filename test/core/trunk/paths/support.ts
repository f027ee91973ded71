import type { TrunkEvent } from "../../../../src/core/trunk/io.js";
import type { Faults, Side } from "../../../../src/offline/sim/faulty-wan.js";
import { type CallOptions, SyntheticCalls } from "../../../../src/offline/sim/synthetic-calls.js";
import { TrunkPair, type TrunkPairOptions } from "../../../../src/offline/sim/trunk-pair.js";

export const SIDES = ["a", "b"] as const;
export const SECOND_LINK = { a: "198.51.100.1", b: "198.51.100.2" };
export const SEALED = { encryption: "required", secret: "Zk3v9Qw1Lr8Tn5Yb2Xc7Hd4Jf6Gm0PsA" } as const;

const CALLS = 2;

export interface SiteOptions extends TrunkPairOptions {
  /** The ends that list the further links. A dials, and so does B if it lists them. */
  listers?: readonly Side[];
  /** Each link's one-way delay. */
  delays?: readonly number[];
  calls?: Partial<CallOptions>;
}

/** Two ends with several WANs between them, and calls in both directions while `talk` runs. */
export class Sites {
  readonly pair: TrunkPair;
  readonly events: (TrunkEvent & { side: Side; at: number })[] = [];
  private readonly paused = { a: 0, b: 0 };
  private calls: Record<Side, SyntheticCalls> | undefined;

  constructor(private readonly options: SiteOptions = {}) {
    const { listers = ["a"], delays = [10, 10] } = options;
    this.pair = new TrunkPair({
      furtherLinks: [SECOND_LINK],
      bothDial: listers.includes("b"),
      ...options,
      onEvent: (event, { side }) => this.events.push({ ...event, side, at: this.pair.now }),
    });
    this.pair.links.forEach(({ wan }, index) => wan.setFaults({ delayMs: delays[index] ?? 10 }));
    this.pair.dial();
    for (const side of listers) this.pair[side].setPaths(this.pair.links.slice(1).map((link) => link.pathFrom(side)));
  }

  /** Long enough for every path to be proved and measured. */
  connect(): this {
    this.pair.connect().advanceBy(Math.max(...(this.options.delays ?? [0])) > 500 ? 8000 : 3500);
    // A far path, or two ends that both dial, make a handshake repeat itself.
    for (const side of SIDES) Object.assign(this.pair[side].trunk.drops, { replayed_control: 0, unknown_peer: 0 });
    return this;
  }

  talk(ms: number): this {
    const { pair, options } = this;
    const callsFrom = (seed: number) => new SyntheticCalls({ calls: CALLS, seed, startAt: pair.now, ...options.calls });
    const calls = (this.calls ??= { a: callsFrom(1), b: callsFrom(2) });
    const until = pair.now + ms;
    for (;;) {
      const side = calls.a.nextTime <= calls.b.nextTime ? "a" : "b";
      if (calls[side].nextTime >= until) break;
      pair.advanceTo(calls[side].nextTime);
      const packet = calls[side].next();
      if (pair.now >= this.paused[side]) pair[side].send(packet);
    }
    pair.advanceTo(until);
    return this;
  }

  hangUp(): this {
    this.calls = undefined;
    this.pair.settle();
    return this;
  }

  pause(side: Side, ms: number): void {
    this.pair[side].pause(ms);
    this.paused[side] = this.pair.now + ms;
  }

  fault(link: number, faults: Partial<Faults>): this {
    Object.assign(this.pair.links[link]!.wan.faults, faults);
    return this;
  }

  /** Loses all that those ends send on a link. With none, it mends the link. */
  silence(link: number, ...senders: Side[]): this {
    return this.fault(link, { filter: (_, sentBy) => !senders.includes(sentBy) });
  }

  paths(side: Side) {
    return this.pair[side].trunk.status(this.pair.now).paths;
  }

  /** Each end's paths in use, by their places in its list. */
  get inUse(): string {
    return SIDES.map((side) => this.paths(side).flatMap(({ inUse }, index) => (inUse ? index : []))).join(" | ");
  }

  moves(side: Side) {
    return this.events.filter((event) => event.side === side && event.type === "pathMoved");
  }

  /** The audio that each of that end's calls has lost, on average. Call `hangUp` first. */
  lostMs(side: Side): number {
    const { packets, delivered } = this.pair[side].ledger.tally();
    return (20 * (packets - delivered)) / (this.options.calls?.calls ?? CALLS);
  }

  /** What no fault of a path may ever cause. It is empty if all is well. */
  get harm(): Record<string, number> {
    const counts = SIDES.flatMap((side) => {
      const { trunk, ledger } = this.pair[side];
      const { wrong, duplicates } = ledger.tally();
      const all = { wrong, duplicates, downCount: trunk.status(this.pair.now).downCount, ...trunk.drops };
      return Object.entries(all).map(([name, count]) => [`${side}.${name}`, count] as const);
    });
    return Object.fromEntries(counts.filter(([, count]) => count > 0));
  }
}
