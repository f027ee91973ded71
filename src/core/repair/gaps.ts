import { type Coverage, distance, numberAfter } from "./code/repair-frame.js";

/** A frame that has not come so long after a later one is lost, as far as a call is concerned. */
const PATIENCE_MS = 100;
/** For so long a rebuilt frame's original is known for what it is, as when it takes a slower path. */
const MEMORY_MS = 1500;
/** More in a row are an outage, which repair cannot help and should not follow. */
const MAX_RUN = 128;
export const MAX_GAPS = 2048;
const MAX_EARLY = 32;
/** The session's window lets nothing in from so far behind, unless it has been moved there. */
const FAR_BEHIND = -32_768;

export interface Gap {
  readonly number: number;
  readonly noticedAt: number;
  /** What the frame was, as far as repair frames have told. */
  role: "unknown" | "source" | "other";
  rebuilt: boolean;
  arrived: boolean;
}

/** The frames of one direction that have not come in their turn. While all do, it holds nothing. */
export class Gaps {
  private newest = -1;
  /** Oldest first. The first `settled` of them have been given up. */
  private readonly queue: Gap[] = [];
  private settled = 0;
  /** Control frames that have come ahead of their turn. */
  private readonly early: number[] = [];
  private byNumber: Map<number, Gap> | null = null;

  constructor(private readonly lost: (gap: Gap) => void) {}

  get size(): number {
    return this.queue.length;
  }

  /** When `settle` next has a loss to tell of. */
  private get deadline(): number {
    return this.settled < this.queue.length ? this.queue[this.settled]!.noticedAt + PATIENCE_MS : Infinity;
  }

  /** The frame's gap, if it has yet to arrive. */
  find(number: number): Gap | undefined {
    return this.byNumber?.get(number);
  }

  /** Control frames have a class of their own, and may pass any amount of voice in a queue. So they show no gap. */
  controlArrived(number: number, now: number): void {
    const { early } = this;
    if (this.newest < 0 || distance(number, this.newest) <= 1) this.arrived(number, now);
    else if (early.push(number) > MAX_EARLY) this.arrived(early.shift()!, now);
  }

  arrived(number: number, now: number): void {
    const ahead = this.newest < 0 ? 1 : distance(number, this.newest);
    const gap = this.find(number);
    if (gap !== undefined) {
      gap.arrived = true;
      this.byNumber!.delete(number);
    }
    if (ahead <= 0 && ahead > FAR_BEHIND) return;
    this.newest = number;
    for (let back = Math.min(ahead - 1, MAX_RUN); back > 0; back--) this.open(numberAfter(number, -back), now);
    while (this.early.length > 0 && distance(this.early[0]!, number) <= 0) this.early.shift();
  }

  /** A repair frame tells which frames within its reach carried voice. */
  learn({ count, numbers }: Coverage, repairNumber: number): void {
    if (this.byNumber === null) return;
    for (let index = 0, number = repairNumber; index < count;) {
      number = numberAfter(number, -1);
      const isSource = number === numbers[index];
      if (isSource) index++;
      const gap = this.find(number);
      if (gap !== undefined) gap.role = isSource ? "source" : "other";
    }
  }

  settle(now: number): void {
    while (now >= this.deadline) this.settleNext();
    while (this.settled > 0 && now - this.queue[0]!.noticedAt >= MEMORY_MS) this.forgetOldest();
  }

  private open(number: number, now: number): void {
    if (this.early.includes(number)) return;
    if (this.queue.length === MAX_GAPS) this.forgetOldest();
    const gap: Gap = { number, noticedAt: now, role: "unknown", rebuilt: false, arrived: false };
    this.queue.push(gap);
    (this.byNumber ??= new Map()).set(number, gap);
  }

  private settleNext(): void {
    const gap = this.queue[this.settled++]!;
    if (!gap.arrived) this.lost(gap);
  }

  private forgetOldest(): void {
    if (this.settled === 0) this.settleNext();
    this.settled--;
    this.byNumber?.delete(this.queue.shift()!.number);
    if (this.queue.length === 0) this.byNumber = null;
  }
}
