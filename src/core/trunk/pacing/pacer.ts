import type { DropCounters } from "../../packet/drops.js";
import type { SendStep } from "../../packet/frame-buffer.js";
import type { ReceiveStep } from "../receive/entrances.js";

/** What outlives a connection, as the pacer needs it. */
export interface PacerParts {
  readonly drops: DropCounters;
}

/** Finds the rate of the path in use, and keeps the tunnel within it. */
export class Pacer {
  /** Whether the path is full, so that more bytes would make its loss worse. */
  congested = false;
  /** The path's rate, or Infinity while none has been found. */
  bytesPerMs = Infinity;

  constructor(readonly parts: PacerParts) {}

  /** Sees each frame of a session before it is sealed. */
  sendStep(_sessionId: number, next: SendStep): SendStep {
    return next;
  }

  /** Sees each frame of a session once it has proved to be the peer's. */
  receiveStep(_sessionId: number, next: ReceiveStep): ReceiveStep {
    return next;
  }

  /** Calls have moved to another path, or the connection is new. */
  pathChanged(_now: number): void {}
}
