import type { RepairReport } from "../repair-report.js";

/** A spell is measured over at least so much. */
const SPELL = { ms: 1500, frames: 150 };
/** Loss up to this needs no explanation. */
const UNSUSPECTED_LOSS = 0.08;
const NOTABLE_LOSS = 0.02;
const NOTABLE_SHARE = 0.15;
/** A full link that has less than this to spare, beside the voice, gets no repair. */
const LEAST_ROOM = 0.05;
/** A trial keeps this much of the repair. One that follows a doubtful trial takes as much off again. */
const TRIAL_PART = 0.7;
/** Calls that come or go change a full link's loss too, so a trial waits until the voice's rate is this steady. */
const STEADY = 0.2;
/** Repair that leaves this much of the loss, for so many spells in a row, is of no use. */
const FUTILE = { part: 0.8, spells: 2 };
/** Trials are repeated until the log of the odds that the link is full passes one of these (Wald's sequential test). */
const PROOF = { full: 7, noisy: -2 };
/** Loss counts frames, and a policer bytes, so only this much of the fall that a full link would show is asked for. */
const EXPECTED_PART = 0.7;
/** How long a link that has proved noisy is believed to stay so. */
const INNOCENT_MS = 120_000;
const HOLD_MS = { first: 20_000, longest: 160_000 };

/** What this end has sent. The bytes are those on the WAN. */
export interface Spending {
  readonly voiceFrames: number;
  readonly repairFrames: number;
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
  readonly voiceBytesPerMs: number;
  /** Repair for each frame of voice, and for each byte. */
  readonly frameShare: number;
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
  private lastVoiceBytesPerMs = 0;
  private innocentLoss = 0;
  private innocentUntil = -Infinity;
  private evidence = 0;
  private futileSpells = 0;
  private holdMs = HOLD_MS.first;
  private heldUntil = -Infinity;

  /** Whether it has found the link full, as opposed to trying whether it is. */
  get holding(): boolean {
    return (this.trial?.limit ?? this.limit) !== Infinity;
  }

  observe(report: RepairReport, spending: Spending, now: number): void {
    if (this.trial === null && this.holding && now >= this.heldUntil) {
      this.limit = Infinity;
      this.start = null;
    }
    const reading = { ...spending, report, at: now };
    const frames = (report.frames - (this.start ??= reading).report.frames) | 0;
    if (frames < 0) this.start = reading;
    if (frames < SPELL.frames || now - this.start.at < SPELL.ms) return;
    const spell = spellBetween(this.start, reading);
    this.start = reading;
    const steady = Math.abs(spell.voiceBytesPerMs - this.lastVoiceBytesPerMs) <= STEADY * spell.voiceBytesPerMs;
    const suspect = Math.min(spell.loss, report.loss) > Math.max(UNSUSPECTED_LOSS, 1.5 * this.innocentLoss);
    this.lastVoiceBytesPerMs = spell.voiceBytesPerMs;
    if (this.isFutile(spell)) this.hold(0, now);
    else if (this.trial !== null) this.endTrial(spell, report.burst, now);
    else if (suspect && steady) this.beginTrial(spell);
    else if (spell.loss < NOTABLE_LOSS || now >= this.innocentUntil) this.innocentLoss = 0;
  }

  private isFutile({ share, loss, residual }: Spell): boolean {
    const futile = share >= NOTABLE_SHARE && loss >= NOTABLE_LOSS && residual > FUTILE.part * loss;
    this.futileSpells = futile ? this.futileSpells + 1 : 0;
    return this.futileSpells >= FUTILE.spells;
  }

  private beginTrial(before: Spell): void {
    if (before.share < NOTABLE_SHARE) return;
    this.trial = { before, limit: this.limit };
    const less = (this.evidence > 0 ? TRIAL_PART ** 2 : TRIAL_PART) * Math.min(this.limit, before.frameShare);
    this.limit = less < NOTABLE_SHARE ? 0 : less;
  }

  private endTrial(after: Spell, burst: number, now: number): void {
    const { before, limit } = this.trial!;
    this.trial = null;
    // A full link delivers the same bytes, however many are offered.
    const lossIfFull = Math.max(0, 1 - ((1 - before.loss) * (1 + before.share)) / (1 + after.share));
    const fall = before.loss - after.loss;
    const fallIfFull = Math.max(0, EXPECTED_PART * (before.loss - lossIfFull));
    this.evidence += (fallIfFull * (fall - fallIfFull / 2)) / varianceOf(before, after, burst);
    this.limit = limit;
    if (this.evidence <= PROOF.noisy) {
      this.evidence = 0;
      this.innocentLoss = Math.max(before.loss, after.loss);
      this.innocentUntil = now + (now < this.heldUntil + HOLD_MS.longest ? HOLD_MS.first : INNOCENT_MS);
    }
    if (this.evidence < PROOF.full) return;
    const room = (1 - after.loss) * (1 + after.share) - 1;
    const mends = after.residual <= after.loss / 2;
    this.hold(!mends || room < LEAST_ROOM ? 0 : (room * after.frameShare) / after.share, now);
  }

  private hold(limit: number, now: number): void {
    // A link that is found full again and again is tried ever more rarely.
    if (now >= this.heldUntil) {
      const again = now - this.heldUntil < this.holdMs;
      this.holdMs = again ? Math.min(HOLD_MS.longest, 2 * this.holdMs) : HOLD_MS.first;
    }
    this.heldUntil = now + this.holdMs;
    this.futileSpells = this.innocentLoss = this.evidence = 0;
    this.trial = null;
    this.limit = limit;
  }
}

/** Of the difference between two spells' losses, on a link that is only noisy. Bursts make it larger. */
function varianceOf(first: Spell, second: Spell, burst: number): number {
  const loss = (first.loss + second.loss) / 2;
  return loss * (1 - loss) * Math.max(1, 2 * burst * (1 - loss) - 1) * (1 / first.frames + 1 / second.frames);
}

function spellBetween(from: Reading, to: Reading): Spell {
  const grown = (count: "frames" | "lost" | "dataFrames" | "unrepaired"): number =>
    Math.max(0, (to.report[count] - from.report[count]) | 0);
  return {
    frames: grown("frames"),
    loss: Math.min(1, grown("lost") / grown("frames")),
    residual: grown("unrepaired") / Math.max(1, grown("dataFrames")),
    voiceBytesPerMs: (to.voiceBytes - from.voiceBytes) / (to.at - from.at),
    frameShare: (to.repairFrames - from.repairFrames) / Math.max(1, to.voiceFrames - from.voiceFrames),
    share: (to.repairBytes - from.repairBytes) / Math.max(1, to.voiceBytes - from.voiceBytes),
  };
}
