import type { CoderRoom } from "../compression/dense/versions.js";
import type { IdSource, PeerAddress } from "../l2tp/types.js";
import type { PacketBatch } from "../packet/batch.js";
import type { RandomBytes } from "../packet/random.js";
import type { PathAddress } from "./paths/path-address.js";
import type { PathName, PathState } from "./paths/path-status.js";
import type { FlowStatus, TrunkState } from "./status.js";

/** One datagram for the WAN. It and its bytes are reused once `transmit` returns. */
export interface WanFrame {
  /** The IP payload (protocol 115) or the UDP payload is `bytes[start..end)`. */
  bytes: Buffer;
  /** At least WAN_HEADROOM, so that outer headers can be written in front. */
  start: number;
  end: number;
  to: PathAddress;
  dscp: number;
  /** Zero for a frame that must not be fragmented. Otherwise it exceeds the path MTU, which this is. */
  fragmentAt: number;
  /** The packets that it carries: zero for control traffic. */
  packets: number;
  /** Whether the same bytes have just left by another path. */
  copy?: boolean;
}

export const WAN_HEADROOM = 48;

export type TrunkEvent =
  | { type: "state"; state: TrunkState; reason: string }
  | { type: "attemptFailed"; reason: string }
  | { type: "peerMoved"; to: PeerAddress }
  | { type: "pathState"; path: PathName; state: PathState; reason: string }
  /** Calls have left one path for another. The reason is about the one that they left, where it had a fault. */
  | { type: "pathMoved"; from: PathName; to: PathName; reason: string }
  | { type: "pathMtu"; mtu: number };

/** What a trunk needs from whoever runs it. No callback may call back into the trunk. */
export interface TrunkIo {
  transmit(frame: WanFrame): void;
  /** Restored packets are added here. The owner flushes it after `receive`. Trunks may share one. */
  restored: PacketBatch;
  random: RandomBytes;
  /** Needed where several trunks share a socket. */
  ids?: IdSource | undefined;
  /** Without it, there is always CPU for coding voice. */
  coderRoom?: CoderRoom | undefined;
  event?: ((event: TrunkEvent) => void) | undefined;
  /** A flow's last figures, when it expires. */
  flowEnded?: ((flow: FlowStatus) => void) | undefined;
  /** Gets a line for each direction of each new encrypted session. Whoever has the lines can read the calls. */
  keyLog?: ((line: string) => void) | undefined;
}

/**
 * What became of a packet given to `send`. After "tunnel_down" and "over_capacity" it is still the caller's, to
 * send plainly or to count. The other failures have been counted as drops, "policed" under over_capacity or stale_voice.
 * An encrypted tunnel never gives "over_capacity", so that a call which it turns away does not leave in clear.
 */
export type SendResult = "sent" | "tunnel_down" | "over_capacity" | "policed" | "too_big" | "malformed_packet";
