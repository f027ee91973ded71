export interface PacingStatus {
  /** The rate of the path, or null while the tunnel has not filled it. */
  rateKbps: number | null;
  /** How long frames wait in queues on the path, or null without a recent report. */
  pathQueueMs: number | null;
  /** Whether the path is overflowing, so that more bytes would make its loss worse. Pacing ends that if it can. */
  congested: boolean;
  /** Whether voice and control alone need more than the path's rate. They are sent all the same. */
  callsExceedRate: boolean;
  /** What waits here for its turn, and for how long the oldest of it has. */
  queuedPackets: number;
  queuedBytes: number;
  queuedMs: number;
}

export const NO_PACING: PacingStatus = {
  rateKbps: null,
  pathQueueMs: null,
  congested: false,
  callsExceedRate: false,
  queuedPackets: 0,
  queuedBytes: 0,
  queuedMs: 0,
};
