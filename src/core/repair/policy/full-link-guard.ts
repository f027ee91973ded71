import type { RepairReport } from "../repair-report.js";

/** A spell is measured over at least so much. */
const SPELL = { ms: 1500, frames: 150 };
/** Loss up to this needs no explanation. */
const UNSUSPECTED_LOSS = 0.08;
const NOTABLE_LOSS = 0.02;
const NOTABLE_SHARE = 0.15;
/** A trial keeps this much of the repair. */
const TRIAL_PART = 0.6;
/** Repair that leaves this much of the loss, for so many spells in a row, is of no use. */
const FUTILE = { part: 0.8, spells: 2 };
const HOLD_MS = { first: 20_000, longest: 160_000 };

/** What this end has sent, in bytes on the WAN. */
export interface Spending {
  readonly voiceBytes: number;
  readonly repairBytes: number;
}

interface Reading extends Spending {
  readonly report: RepairReport;
  readonly at: number;
}

interface Spell {
  readonly frames: number;
  readonly loss: number;
  readonly residual: number;
  /** Repair bytes for each byte of voice. */
  readonly share: number;
}

/**
 * Tells a full link from a noisy one by loss alone, as a policer shows no delay. When loss is high it tries less
 * repair. If the loss then falls, repair was its cause, and stays down for a while.
 */
export class FullLinkGuard {
  /** The most repair frames that each frame of voice may have. */
  limit = Infinity;
  private start: Reading | null = null;
  /** The spell before the trial that is running, and the limit that it had. */
  private trial: { before: Spell; limit: number } | null = null;
  private innocentLoss = 0;
  private futileSpells = 0;
  private holdMs = HOLD_MS.first;
  private heldUntil = -Infinity;

  /** Whether it has found the link full, as opposed to trying whether it is. */
  get holding(): boolean {
    return (this.trial?.limit ?? this.limit) !== Infinity;
  }

  /** `wanted` is the share that the loss calls for. */
  observe(report: RepairReport, { voiceBytes, repairBytes }: Spending, wanted: number, now: number): void {
    if (this.trial === null && this.holding && now >= this.heldUntil) this.setLimit(Infinity);
    const reading = { report, voiceBytes, repairBytes, at: now };
    const frames = (report.frames - (this.start ??= reading).report.frames) | 0;
    if (frames < 0) this.start = reading;
    if (frames < SPELL.frames || now - this.start.at < SPELL.ms) return;
    const spell = spellBetween(this.start, reading);
    this.start = reading;
    const sent = Math.min(wanted, this.limit, spell.share);
    if (this.trial !== null) this.endTrial(spell, sent, report.burst, now);
    else if (this.isFutile(spell)) this.hold(0, now);
    else if (Math.min(spell.loss, report.loss) > Math.max(UNSUSPECTED_LOSS, 1.5 * this.innocentLoss)) {
      this.beginTrial(spell, sent);
    } else if (spell.loss < NOTABLE_LOSS) this.innocentLoss = 0;
  }

  private isFutile({ share, loss, residual }: Spell): boolean {
    const futile = share >= NOTABLE_SHARE && loss >= NOTABLE_LOSS && residual > FUTILE.part * loss;
    this.futileSpells = futile ? this.futileSpells + 1 : 0;
    return this.futileSpells >= FUTILE.spells;
  }

  private beginTrial(before: Spell, sent: number): void {
    if (before.share < NOTABLE_SHARE) return;
    this.trial = { before, limit: this.limit };
    this.setLimit(TRIAL_PART * sent < NOTABLE_SHARE ? 0 : TRIAL_PART * sent);
  }

  private endTrial(after: Spell, sent: number, burst: number, now: number): void {
    const { before, limit } = this.trial!;
    this.trial = null;
    // A full link delivers the same bytes, however many are offered.
    const lossIfFull = Math.max(0, 1 - ((1 - before.loss) * (1 + before.share)) / (1 + after.share));
    const variance = before.loss * (1 - before.loss) * (2 * burst - 1) * (1 / before.frames + 1 / after.frames);
    if (before.loss - after.loss > Math.max((before.loss - lossIfFull) / 2, 2 * Math.sqrt(variance))) {
      this.hold(this.limit, now);
      if (after.loss >= NOTABLE_LOSS) this.beginTrial(after, sent);
    } else if (this.isFutile(before) && this.isFutile(after)) {
      this.hold(0, now);
    } else {
      this.innocentLoss = Math.max(before.loss, after.loss);
      this.setLimit(limit);
    }
  }

  private hold(limit: number, now: number): void {
    // A link that is found full again and again is tried ever more rarely.
    if (now >= this.heldUntil) {
      const again = now - this.heldUntil < this.holdMs;
      this.holdMs = again ? Math.min(HOLD_MS.longest, 2 * this.holdMs) : HOLD_MS.first;
    }
    this.heldUntil = now + this.holdMs;
    this.futileSpells = 0;
    this.setLimit(limit);
  }

  /** The next spell begins with the next report, by when the change has reached the peer. */
  private setLimit(limit: number): void {
    this.limit = limit;
    this.start = null;
  }
}

function spellBetween(from: Reading, to: Reading): Spell {
  const grown = (count: "frames" | "lost" | "dataFrames" | "unrepaired"): number =>
    Math.max(0, (to.report[count] - from.report[count]) | 0);
  return {
    frames: grown("frames"),
    loss: Math.min(1, grown("lost") / grown("frames")),
    residual: grown("unrepaired") / Math.max(1, grown("dataFrames")),
    share: (to.repairBytes - from.repairBytes) / Math.max(1, to.voiceBytes - from.voiceBytes),
  };
}
