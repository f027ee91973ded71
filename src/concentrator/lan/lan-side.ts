import type { PacketBatch } from "../../core/packet/batch.js";
import type { DropReason } from "../../core/packet/drops.js";

/** What a tunnel offers to whatever stands on its LAN side in place of the TUN device. */
export interface LanIo {
  /** Takes one IP packet for the far end, and counts it if it cannot go. `bytes` may be reused at once. */
  send(bytes: Buffer, start: number, end: number, waitedMs: number): void;
  drop(reason: DropReason): void;
  /** Logs under the tunnel's name. Repeats of a message are held back, so the details go in `fields`. */
  warn(message: string, fields?: Record<string, unknown>): void;
}

export interface LanSide<Settings> {
  /** Packets from the far end. They are gone once this returns, and it must not call `LanIo.send`. */
  deliver(batch: PacketBatch): void;
  /** Moves to new settings. On failure it throws a HostError, and nothing has changed. */
  update(settings: Settings): Promise<void>;
  close(): Promise<void>;
}
