// Reads the paths' state as plain figures.
import type { TrunkStatus } from "../status.js";
import type { Multipath } from "./multipath.js";
import type { ListedPath, PathAddress } from "./path-address.js";
import { nameOf, type PathStatus, type PathTally } from "./path-status.js";
import type { Paths } from "./paths.js";

type TunnelStatus = Omit<TrunkStatus, "paths">;

const UNMEASURED = { rttMs: null, sentLoss: null, receivedLoss: null, mtu: null } as const;
/** Only probed paths have their bytes told apart. */
const NO_BYTES = { sentBytes: null, receivedBytes: null } as const;

/** The connection, if there is one, leads to `connected`. */
export function pathStatuses(paths: Paths, connected: PathAddress | null, tunnel: TunnelStatus): PathStatus[] {
  if (paths.multipath !== null) return probed(paths.multipath);
  const { list, unusedBecause } = paths;
  const alone = list.further.length === 0;
  const used = connected && (alone ? list.own : list.match(connected));
  const statuses = list.all.map((listed): PathStatus => {
    const tally = alone ? wholeTally(tunnel) : list.tallyOf(listed);
    if (listed === used) return { ...sole(listed, connected!, tunnel), ...tally, ...(unusedBecause && NO_BYTES) };
    const reason = unusedBecause ?? listed.obstacle ?? (connected ? "it has not been probed yet" : tunnel.reason);
    const state = unusedBecause === null ? "down" : "unused";
    return { ...nameOf(listed, listed), learned: false, state, reason, inUse: false, ...UNMEASURED, ...tally };
  });
  if (connected === null || used !== null) return statuses;
  return [{ ...sole(null, connected, tunnel), ...wholeTally(tunnel), ...(!alone && NO_BYTES) }, ...statuses];
}

function probed({ table, spreader }: Multipath): PathStatus[] {
  // An address that only a probe has named is not yet known to be the peer's.
  const shown = table.all.filter(({ listed, proven }) => listed !== null || proven);
  return shown.map((path) => ({
    ...path.name,
    learned: path.listed === null,
    ...path.health,
    inUse: path === table.current || spreader.others.includes(path),
    ...(path.health.state === "down"
      ? UNMEASURED
      : { rttMs: path.roundTrip.smoothedMs, sentLoss: path.sentLoss, receivedLoss: path.loss.share, mtu: path.mtu }),
    ...path.tally,
  }));
}

/** The one path of a connection is measured with the tunnel. */
function sole(listed: ListedPath | null, to: PathAddress, tunnel: TunnelStatus): Omit<PathStatus, keyof PathTally> {
  return {
    ...nameOf(listed, to),
    learned: listed === null,
    state: "up",
    reason: "answering",
    inUse: true,
    rttMs: tunnel.rttMs,
    sentLoss: tunnel.sent.wanLoss,
    receivedLoss: tunnel.received.wanLoss,
    mtu: tunnel.pathMtu,
  };
}

function wholeTally({ sent, received }: TunnelStatus): PathTally {
  return { sentBytes: sent.trunkBytes, receivedBytes: received.trunkBytes, moves: 0 };
}
