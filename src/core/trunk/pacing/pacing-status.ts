export interface PacingStatus {
  /** The rate of the path, or null while the tunnel has not filled it. */
  rateKbps: number | null;
}

export const NO_PACING: PacingStatus = { rateKbps: null };
