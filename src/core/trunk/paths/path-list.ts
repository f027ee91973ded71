import { MAX_LISTED_PATHS } from "../settings.js";
import { keyOf, likeliest, likeness, type ListedPath, type PathAddress } from "./path-address.js";
import { PathTally } from "./path-status.js";

/** The paths in this end's settings. */
export class PathList {
  /** The way to the tunnel's own `peer`. An end that waits to be called has none. */
  own: ListedPath | null = null;
  further: readonly ListedPath[] = [];
  all: readonly ListedPath[] = [];
  private tallies = new Map<string, PathTally>();

  set(own: ListedPath | null, further: readonly ListedPath[]): void {
    if (further.length >= MAX_LISTED_PATHS) throw new RangeError(`paths: at most ${MAX_LISTED_PATHS - 1} can be added`);
    const all = own === null ? further : [own, ...further];
    const keys = all.map(keyOf);
    this.own = own;
    this.all = all.filter((_, index) => keys.indexOf(keys[index]!) === index);
    this.further = this.all.filter((entry) => entry !== own);
    this.tallies = new Map(keys.map((key) => [key, this.tallies.get(key) ?? new PathTally()]));
  }

  tallyOf(entry: ListedPath): PathTally {
    return this.tallies.get(keyOf(entry))!;
  }

  match(address: PathAddress): ListedPath | null {
    return likeliest(this.all, (entry) => likeness(entry, address));
  }
}
