import type { RandomBytes } from "../../../packet/random.js";
import { HEARTBEAT_MS } from "./silence-watch.js";
import type { PathAddress } from "../path-address.js";
import type { PathTable } from "../path-table.js";
import type { Path } from "../path.js";
import { NONCE_BYTES, type Outlook, writeProbe } from "../wire/messages.js";
import type { PathSession } from "../wire/path-session.js";

/** The pauses between a path's probes: while one is overdue, while there are calls, and without calls. */
const URGENT_MS = 50;
const BRISK_MS = 250;
const IDLE_MS = 1000;
const IDLE_STANDBY_MS = 4000;
/** A path this far away could not answer in time to save an idle tunnel, so it is never left for long. */
const FAR_MS = 500;
/** Probing stays brisk for so long after voice, or after a change of the paths. */
const BRISK_FOR_MS = 3000;
const MIN_NEWS_PAUSE_MS = 10;
/** The peer may not have the session yet, and a probe on a quicker path would overtake the message that gives it. */
const SESSION_GRACE_MS = 700;
/** Random bytes cost a system call, so they are drawn for many probes at once. */
const NONCES_AT_ONCE = 32;

/** Decides when each path is probed, and sends the probes. */
export class Prober {
  private probeAt: number;
  private beating = false;
  private told = "";
  /** The paths on which the newest outlook has still to be told. */
  private untold = new Set<Path>();
  private briskUntil = -Infinity;
  private nonces: Buffer = Buffer.alloc(0);

  constructor(
    private readonly table: PathTable,
    private readonly session: PathSession,
    private readonly random: RandomBytes,
    private readonly startedAt: number,
  ) {
    this.probeAt = startedAt;
    this.stir(startedAt);
  }

  get deadline(): number {
    return this.beating ? Math.min(this.probeAt, this.table.current.sentAt + HEARTBEAT_MS) : this.probeAt;
  }

  /** Something has changed that the peer should soon hear of. */
  stir(now: number): void {
    this.told = "";
    this.briskUntil = now + BRISK_FOR_MS;
  }

  /** Notes what there is to tell, and sends the probes that are due. */
  run(outlook: Outlook, now: number): void {
    const { table } = this;
    const telling = JSON.stringify(outlook);
    if (telling !== this.told) this.untold = new Set(table.all);
    this.told = telling;
    if (outlook.talking || table.theirs?.talking) this.briskUntil = now + BRISK_FOR_MS;
    this.beating = outlook.talking && canProbe(table.current);

    const graceEnd = table.theirs === null ? this.startedAt + SESSION_GRACE_MS : -Infinity;
    this.probeAt = now < graceEnd ? graceEnd : Infinity;
    for (const path of table.all) {
      if (!canProbe(path) || (now < graceEnd && path !== table.current)) continue;
      const beatIsDue = this.beating && path === table.current && now >= path.sentAt + HEARTBEAT_MS;
      if (beatIsDue || now >= this.dueAt(path, now)) this.probe(path, outlook, now);
      this.probeAt = Math.min(this.probeAt, this.dueAt(path, now));
    }
  }

  private dueAt(path: Path, now: number): number {
    const pauseMs = this.untold.has(path) ? MIN_NEWS_PAUSE_MS : this.pauseMs(path, now);
    return Math.min(path.promisedAt, path.probedAt + pauseMs);
  }

  private pauseMs(path: Path, now: number): number {
    if (this.table.all.some(({ overdue }) => overdue)) return URGENT_MS;
    if (now < this.briskUntil) return BRISK_MS;
    return path === this.table.current || (path.roundTrip.smoothedMs ?? 0) > FAR_MS ? IDLE_MS : IDLE_STANDBY_MS;
  }

  private probe(path: Path, outlook: Outlook, now: number): void {
    const nextMs = Math.max(BRISK_MS, this.pauseMs(path, now));
    path.sentFrames++;
    path.sentAt = path.probedAt = now;
    path.promisedAt = now + nextMs;
    this.untold.delete(path);
    // The peer echoes the newest nonce, so the address in use goes last, and stays in use if it works.
    for (const to of [...path.alternatives, path.to!]) this.send(path, to, outlook, nextMs, now);
  }

  private send(path: Path, to: PathAddress, outlook: Outlook, nextMs: number, now: number): void {
    const nonce = this.drawNonce();
    path.roundTrip.asked(nonce, to, now);
    const packet = writeProbe({
      kind: "probe",
      outlook,
      pathId: path.id,
      peerPathId: path.theirs?.id ?? 0,
      frames: path.sentFrames,
      nonce,
      ...path.roundTrip.echo(now),
      nextMs,
      loss: path.loss.share,
    });
    path.tally.sentBytes += this.session.send(packet, to, now);
  }

  private drawNonce(): number {
    if (this.nonces.length === 0) this.nonces = this.random(NONCE_BYTES * NONCES_AT_ONCE);
    const nonce = this.nonces.readUIntBE(0, NONCE_BYTES);
    this.nonces = this.nonces.subarray(NONCE_BYTES);
    return nonce;
  }
}

function canProbe({ to, obstacle }: Path): boolean {
  return to !== null && obstacle === undefined;
}
