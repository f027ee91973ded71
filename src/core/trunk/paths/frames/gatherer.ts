import { sameAddress } from "../../../l2tp/peer-locator.js";
import { type PathAddress, sameEnds } from "../path-address.js";
import type { PathTable } from "../path-table.js";
import type { Path } from "../path.js";
import { CopyFilter, SLOTS } from "./copy-filter.js";

/** For frames from no known address, as come just after a NAT has changed one. */
const STRANGER_SLOT = SLOTS - 1;

/** The first step of a frame's way in: it finds the path that a frame took, and stops second copies. */
export class Gatherer {
  private readonly copies: CopyFilter;
  /** The path of the frame in hand. */
  private path: Path | null = null;

  constructor(
    private readonly table: PathTable,
    seed: number,
  ) {
    this.copies = new CopyFilter(seed);
  }

  /** Takes a lane's frame in hand. Unless it is a second copy, which has then been counted, `accept` may follow. */
  isCopy(bytes: Buffer, start: number, end: number, from: PathAddress, ipBytes: number, now: number): boolean {
    const { copies } = this;
    const expected = this.table.theirs?.copying === true;
    copies.look(bytes, start, end);
    const path = (this.path = this.pathOf(from));
    const copy =
      path === null
        ? expected && copies.isCopyAt(STRANGER_SLOT)
        : copies.isCopyAt(path.slot) || (expected && this.isTwinsCopy(from));
    if (copy) this.accept(ipBytes, now);
    return copy;
  }

  /** The frame in hand was the peer's. */
  accept(ipBytes: number, now: number): void {
    const { path } = this;
    this.copies.note(path === null ? STRANGER_SLOT : path.slot, now);
    if (path === null) return;
    path.tally.receivedBytes += ipBytes;
    path.loss.received++;
    path.watch.frameArrived(now);
  }

  /** For what does not count as a frame. */
  countBytes(from: PathAddress, ipBytes: number): void {
    const path = this.pathOf(from);
    if (path !== null) path.tally.receivedBytes += ipBytes;
  }

  /** The path whose probes come from there, or failing that the one that leads there. */
  private pathOf(from: PathAddress): Path | null {
    const { all } = this.table;
    let best: Path | null = null;
    for (let index = 0, bestScore = 0; index < all.length; index++) {
      const path = all[index]!;
      const score = comesFrom(path, from) ? 2 + Number(path.theirs?.current === true) : Number(leadsTo(path, from));
      if (score <= bestScore) continue;
      best = path;
      bestScore = score;
    }
    return best;
  }

  /** Two paths may look alike from here, as they do behind two modems that hand out the same address. */
  private isTwinsCopy(from: PathAddress): boolean {
    const { all } = this.table;
    for (let index = 0; index < all.length; index++) {
      const twin = all[index]!;
      if (!comesFrom(twin, from) || !this.copies.isCopyAt(twin.slot)) continue;
      this.path = twin;
      return true;
    }
    return false;
  }
}

function comesFrom({ heardFrom }: Path, from: PathAddress): boolean {
  return heardFrom !== null && sameEnds(heardFrom, from);
}

function leadsTo({ to }: Path, from: PathAddress): boolean {
  return to !== null && sameAddress(to, from) && (!to.localAddress || to.localAddress === from.localAddress);
}
