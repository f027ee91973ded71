import { sameAddress } from "../../l2tp/peer-locator.js";
import {
  keyOf,
  likeliest,
  likeness,
  type ListedPath,
  MAX_PATHS,
  type PathAddress,
  replyAddress,
} from "./path-address.js";
import type { PathList } from "./path-list.js";
import { Path } from "./path.js";
import type { Outlook, Probe } from "./wire/messages.js";

const MAX_ID = 255;

/** One connection's paths: those that this end lists, paired with the peer's, and those that only the peer lists. */
export class PathTable {
  /** In this end's order of preference. */
  all: readonly Path[] = [];
  /** The path that frames take. */
  current: Path;
  /** What the peer said in its newest probe. */
  theirs: Outlook | null = null;
  /** Whether a listed path is waiting for a place. */
  lacksRoom = false;
  private lastId = 0;

  /** The connection was made at `address`, and by this end if it is the `initiator`. */
  constructor(
    private readonly list: PathList,
    address: PathAddress,
    private readonly initiator: boolean,
    now: number,
  ) {
    this.current = this.add(now)!;
    const listed = list.match(address);
    this.current.list(listed);
    this.current.inherit(listed === null ? address : replyAddress(address, listed));
    this.relist(now);
  }

  /** The path that the peer's frames take. */
  get theirCurrent(): Path | undefined {
    return this.all.find(({ theirs }) => theirs?.current);
  }

  /** Follows a change of the list. */
  relist(now: number): void {
    const entries = this.list.all;
    for (const path of this.all) {
      const key = path.listed && keyOf(path.listed);
      path.list(entries.find((entry) => keyOf(entry) === key) ?? null);
    }
    this.prune();
    this.lacksRoom = false;
    for (const entry of entries) {
      const path = this.all.find(({ listed }) => listed === entry) ?? this.learnedAs(entry) ?? this.add(now);
      this.lacksRoom ||= path === null;
      if (path === null) continue;
      path.list(entry);
      path.tally = this.list.tallyOf(entry);
    }
    this.sort();
  }

  /** Takes what the peer's newest probe says. */
  hear(outlook: Outlook): void {
    this.theirs = outlook;
    for (const path of this.all) path.theirs = outlook.entries.find(({ id }) => id === path.theirs?.id) ?? null;
  }

  /** The path that a probe took, which it may add. Each end has its own IDs. Where they pair them differently, the initiator is right. */
  pathOf({ pathId, peerPathId }: Probe, from: PathAddress, now: number): Path | null {
    const entries = this.theirs?.entries ?? [];
    const rank = entries.findIndex(({ id }) => id === pathId);
    if (rank < 0) return null;
    const known = this.all.find(({ theirs }) => theirs?.id === pathId);
    const named = this.all.find(({ id, theirs }) => id === peerPathId && (theirs === null || !this.initiator));
    const path =
      (this.initiator ? (known ?? named) : (named ?? known)) ??
      this.unpairedAt(from, rank, entries[rank]!.current) ??
      (entries[rank]!.listed ? this.add(now) : null);
    if (path === null || path === known) return path;
    if (known !== undefined) known.theirs = null;
    path.theirs = entries[rank]!;
    this.sort();
    return path;
  }

  /** Forgets what neither end lists, once frames have left it. */
  prune(): void {
    const kept = (path: Path): boolean => path.wanted || path === this.current;
    if (!this.all.every(kept)) this.all = this.all.filter(kept);
  }

  private unpairedAt(from: PathAddress, rank: number, isCurrent: boolean): Path | null {
    return likeliest(this.all, (path, index) => {
      const { theirs, listed, to } = path;
      if (theirs !== null) return 0;
      const score = Math.max(listed ? likeness(listed, from) : 0, Number(to !== null && sameAddress(to, from)));
      // Paths that differ only in their device look alike from here. Both ends began on the connection's path,
      // and of the others their places in the lists decide.
      return score > 0 ? 4 * score + 2 * Number(isCurrent === (path === this.current)) + Number(index === rank) : 0;
    });
  }

  /** The path that the peer taught us before this end listed it too. */
  private learnedAs(entry: ListedPath): Path | null {
    if (entry.device !== undefined) return null;
    return likeliest(this.all, ({ listed, theirs, to }) => (!listed && theirs?.listed && to ? likeness(entry, to) : 0));
  }

  private add(now: number): Path | null {
    const { all } = this;
    if (all.length >= MAX_PATHS) return null;
    do this.lastId = (this.lastId % MAX_ID) + 1;
    while (all.some(({ id }) => id === this.lastId));
    let free = 0;
    while (all.some(({ slot }) => slot === free)) free++;
    const path = new Path(this.lastId, free, now);
    this.all = [...all, path];
    return path;
  }

  /** Without a peer of its own, a tunnel's first path is the caller's. */
  private sort(): void {
    const entries = this.theirs?.entries ?? [];
    const learnedFrom = this.list.own === null ? -MAX_PATHS : MAX_PATHS;
    const rankOf = ({ listed, theirs }: Path): number =>
      listed ? this.list.all.indexOf(listed) : learnedFrom + entries.findIndex(({ id }) => id === theirs?.id);
    this.all = this.all.toSorted((a, b) => rankOf(a) - rankOf(b));
  }
}
