import { IPV6_MIN_MTU } from "../../../packet/ip.js";
import { isIpv6, outerHeaderBytes } from "../../send/wan.js";
import { MIN_PATH_MTU } from "../../settings.js";
import { ASSUMED_ROUND_TRIP_MS } from "../liveness.js";
import type { PathAddress } from "../path-address.js";
import { PathMtu } from "../path-mtu.js";
import type { PathTable } from "../path-table.js";
import type { Path } from "../path.js";
import type { SizeMessage } from "../wire/messages.js";
import type { PathSession } from "../wire/path-session.js";

/** Finds each path's MTU, so that any frame can take any path. */
export class PathSizes {
  deadline = Infinity;

  constructor(
    private readonly table: PathTable,
    private readonly session: PathSession,
  ) {}

  /** The MTU for lanes that reckon with the outer header of `address`. */
  narrowest(ceiling: number, address: PathAddress): number {
    const headerBytes = (to: PathAddress): number => outerHeaderBytes("ip", to);
    const sizes = this.table.all.flatMap(({ mtu, to }) =>
      mtu && to ? mtu - headerBytes(to) + headerBytes(address) : [],
    );
    return Math.min(ceiling, ...sizes);
  }

  tick(ceiling: number, now: number): void {
    this.deadline = Infinity;
    for (const path of this.table.all) {
      if (!path.proven) continue;
      const floor = isIpv6(path.to!) ? IPV6_MIN_MTU : MIN_PATH_MTU;
      if (path.mtuSearch?.ceiling !== ceiling || path.mtuSearch.floor !== floor) {
        path.mtuSearch = this.newSearch(path, floor, ceiling, now);
      }
      if (path.inDoubt || path.theirs === null) continue;
      const search = path.mtuSearch;
      search.needed(now);
      search.tick(now);
      if (search.settled) path.mtu = search.mtu;
      this.deadline = Math.min(this.deadline, search.deadline);
    }
  }

  /** A path that has shrunk loses its large frames, which looks like any other loss. */
  noteLoss(path: Path, now: number): void {
    if (path.theirs?.lossy) path.mtuSearch?.doubt(now);
  }

  limitedTo(mtu: number, host: string | undefined, now: number): void {
    for (const path of this.table.all) {
      if (host === undefined ? path === this.table.current : path.to?.host === host)
        path.mtuSearch?.limitedTo(mtu, now);
    }
  }

  receive(message: SizeMessage, now: number): void {
    const { all, current } = this.table;
    if (message.kind === "sizeAnswer") {
      return all.find(({ id }) => id === message.pathId)?.mtuSearch?.answered(message.identifier, now);
    }
    const tested = all.find(({ theirs, proven }) => proven && theirs?.id === message.pathId);
    this.send({ ...message, kind: "sizeAnswer" }, 0, tested ?? current, now);
  }

  private newSearch(path: Path, floor: number, ceiling: number, now: number): PathMtu {
    const io = {
      sendProbe: (identifier: number, ipBytes: number, at: number) =>
        this.send({ kind: "sizeTest", pathId: path.id, identifier }, ipBytes, path, at),
      roundTripMs: () => path.roundTrip.smoothedMs ?? ASSUMED_ROUND_TRIP_MS,
      changed: () => {},
    };
    return new PathMtu(floor, ceiling, io, now);
  }

  private send(message: SizeMessage, ipBytes: number, path: Path, now: number): void {
    path.tally.sentBytes += this.session.sendSized(message, ipBytes, path.to!, now);
  }
}
